// Making streams from a file. The server reads it; where it could be read in several ways, the page asks.
// A file is history, so it is sent as backfill: nobody is notified of its alarms.

import { groupPath, request, streamPath } from "./api.js";
import { button, element, errorBox, fill, openDialog } from "./dom.js";
import { field } from "./fields.js";
import { counted, number } from "./format.js";
import { groupLink, streamLink } from "./links.js";

const LINKED = 30;
const EVERY_COLUMN = Symbol("every column");
const AS_GROUP = Symbol("every column, and a group of them");
const isEvery = (column) => column === EVERY_COLUMN || column === AS_GROUP;
const TYPES = {
  jsonl: "application/x-ndjson",
  ndjson: "application/x-ndjson",
  xlsx: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
};
const LABELS = { tz: { label: "Time zone" } };
const QUESTIONS = {
  header: "Is the first row a header?",
  time_numbers: "What do the numbers in the time column count?",
  column: "Which series do you want?",
  time_column: "Which column holds the times?",
  stream_column: "Which column names the streams?",
  date_order: "How are the dates written?",
  decimal: "Which is the decimal mark?",
  missing: "Does this number stand for a missing value?",
  tz: "Which time zone are the times in?",
};
const ANSWERS = {
  column: { [EVERY_COLUMN]: "All of them, a stream for each", [AS_GROUP]: "Watch them together, as one machine's" },
  header: { true: "Yes, it names the columns", false: "No, it is data" },
  date_order: { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" },
  decimal: { ".": "A point, as in 1.5", ",": "A comma, as in 1,5" },
};
let receipt;

/** What became of the last file, once, for the page of the stream or group that it opened. */
export function takeReceipt(name) {
  if (receipt?.name !== name) return null;
  const { node } = receipt;
  receipt = null;
  return node;
}

export function pickFile() {
  const accept = ".csv,.tsv,.txt,.dat,.json,.jsonl,.ndjson,text/*";
  const input = element("input", { type: "file", accept, onchange: () => input.files[0] && offer(input.files[0]) });
  input.click();
}

export function acceptDrops(allowed) {
  const glow = (on) => document.body.classList.toggle("dropping", on);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    glow(allowed());
  });
  addEventListener("dragleave", (event) => event.relatedTarget || glow(false));
  addEventListener("drop", (event) => {
    const { files } = event.dataTransfer;
    glow(false);
    if (!files.length) return;
    event.preventDefault();
    if (allowed()) offer(files[0], files.length - 1);
  });
}

function offer(file, others = 0) {
  const name = element("input", { required: true, maxlength: 256, autocomplete: "off" });
  const [question, errors, submit] = [element("div"), errorBox(), element("button.primary", "Find changes")];
  const [closed, options] = [new AbortController(), {}];
  let asked, confirmed;
  name.value = file.name.replace(/(?<=.)\.[^.]*$/, "");

  async function onsubmit(event) {
    event.preventDefault();
    if (asked) {
      const choice = asked.choices[new FormData(form).get("choice")];
      // A file may have several doubtful numbers, and each is asked about in turn.
      options[asked.option] = asked.option === "missing" ? [options.missing ?? [], choice].flat() : choice;
    }
    errors.report(null);
    submit.disabled = true;
    try {
      const stream = name.value;
      const taken = await existing(stream, isEvery(options.column), closed.signal);
      if (taken && taken !== confirmed) {
        confirmed = taken;
        throw new Error(`“${taken}” exists already. Choose another name, or go on to add these points to it.`);
      }
      const reply = await send(file, stream, options, closed.signal);
      if (options.column === AS_GROUP) await makeGroup(stream, reply.streams[0], closed.signal);
      dialog.close();
      open(reply, isEvery(options.column) ? reply.streams : [stream], options.column === AS_GROUP && stream);
    } catch (error) {
      if (error.code === "ambiguous_file" && error.choices?.length) ask(error);
      else errors.report(error);
    }
    submit.disabled = false;
  }

  function ask({ option, choices, detail }) {
    asked = { option, choices: option === "column" ? [EVERY_COLUMN, AS_GROUP, ...choices] : choices };
    const words = (choice) => (Object.hasOwn(ANSWERS[option] ?? {}, choice) ? ANSWERS[option][choice] : String(choice));
    const radios = asked.choices.map((choice, value) =>
      element(
        "label.choice",
        element("input", { type: "radio", name: "choice", required: true, value }),
        words(choice),
      ),
    );
    const legend = element("legend", QUESTIONS[option] ?? `Which ${option.replaceAll("_", " ")}?`);
    const cause = option !== "column" && element("small.cause", detail.split(`; set ${option} `)[0]);
    fill(question, element("fieldset", legend, cause, radios));
    question.querySelector("input").focus();
  }

  const form = element(
    "form.stack",
    { onsubmit },
    element("h2", `Add ${file.name}`),
    others > 0 && element("p.warning", `One file at a time: ${counted(others, "other")} will not be read.`),
    element("label.field", "Stream name", name),
    question,
    readingOptions(options, errors),
    errors,
    element(
      "div.bar",
      button("Cancel", () => dialog.close()),
      submit,
    ),
  );
  const dialog = openDialog("Add a file", form);
  dialog.addEventListener("close", () => closed.abort());
}

/** Every option of the reader, for what no question covers: a time zone, or the cure that an error names. */
function readingOptions(options, errors) {
  const fields = element("div.fields");
  async function ontoggle() {
    if (fields.hasChildNodes()) return;
    try {
      const { paths } = await request("openapi.json");
      const { parameters } = paths["/v1/streams/{name}/observations"].post;
      const inQuery = parameters.filter((each) => each.in === "query" && each.name !== "backfill");
      fill(
        fields,
        inQuery.map(({ name, schema }) => field(name, schema, options, LABELS[name])),
      );
    } catch (error) {
      errors.report(error);
    }
  }
  return element("details", { ontoggle }, element("summary", "How to read it"), fields);
}

/** A stream that the file might add to. */
async function existing(name, several, signal) {
  const { streams } = await request("v1/streams", { query: { prefix: several ? `${name}.` : name, limit: 1 }, signal });
  return several || streams[0]?.name === name ? streams[0]?.name : null;
}

function send(file, name, options, signal) {
  const type = TYPES[file.name.split(".").pop().toLowerCase()] ?? "text/csv";
  const [path, query] = isEvery(options.column)
    ? ["v1/observations", { ...options, column: null, prefix: `${name}.` }]
    : [streamPath(name, "observations"), options];
  return request(path, { query: { ...query, backfill: true }, file, type, signal });
}

/** One that exists keeps its settings. */
async function makeGroup(name, member, signal) {
  const { times } = await request(streamPath(member, "observations"), { query: { limit: 5 }, signal });
  if (times.length > 1 && times[0] === times.at(-1))
    throw new Error("The streams are stored, but a group needs their times, and the file has none.");
  const { groups } = await request("v1/groups", { query: { prefix: name, limit: 1 }, signal });
  if (groups[0]?.name === name) return;
  await request(groupPath(name), { method: "PUT", json: { streams: [`${name}.*`] }, signal });
}

function open({ accepted, duplicates, missing, notes = [] }, names, group) {
  if (!names.length) return;
  const link = (name) => streamLink(name, { changes: "auto" });
  const counts = [
    `Added ${counted(accepted, "point")}${names.length > 1 ? ` to ${names.length} streams` : ""}.`,
    duplicates > 0 && ` ${number(duplicates)} were there already.`,
    missing > 0 && ` Skipped ${counted(missing, "missing value")}.`,
  ];
  const links =
    names.length > 1 && names.slice(0, LINKED).map((name) => [element("a", { href: link(name) }, name), " "]);
  const lines = [element("p", counts), notes.map((note) => element("small", note)), element("p", links)];
  receipt = { name: group || names[0], node: element("div.receipt", { role: "status" }, lines) };
  history.pushState(null, "", group ? groupLink(group) : link(names[0]));
  dispatchEvent(new Event("hashchange")); // also when the address was this one already
}
