// Giving one stream's settings to every stream that matches a pattern, after a dry run has named them.

import { request } from "./api.js";
import { announce, element, errorBox, formDialog, someNames, update } from "./dom.js";
import { counted } from "./format.js";
import { KIND_LABELS, STREAM_LABELS } from "./labels.js";
import { Latest } from "./tasks.js";

const NAMED = 8;

/** `settings` are those in the form; the `edited` ones are ticked to begin with. `done` is called after the change. */
export function askToApply(name, settings, edited, done) {
  const pattern = element("input", { required: true, autocomplete: "off", spellcheck: "false", oninput: dryRun });
  const [matches, errors, submit] = [element("p", { role: "status" }), errorBox(), element("button.primary", "Apply")];
  const offered = Object.keys(settings).filter((key) => key !== "title");
  const ticked = offered.some((key) => edited.includes(key)) ? edited : ["detectors"];
  const boxes = offered.map((key) => element("input", { type: "checkbox", value: key, checked: ticked.includes(key) }));
  const choices = boxes.map((box) => element("label.choice", box, element("span", describe(box.value, settings))));
  const closed = new AbortController();
  const counting = new Latest(closed.signal, errors);
  const chosen = () => boxes.filter((box) => box.checked).map((box) => box.value);

  function send(options, signal) {
    const json = Object.fromEntries(chosen().map((key) => [key, settings[key] ?? null]));
    return request("v1/streams", { method: "PATCH", query: { match: pattern.value, ...options }, json, signal });
  }

  function dryRun() {
    submit.disabled = true;
    update(submit, "Apply");
    update(matches);
    if (!pattern.value || !chosen().length) return counting.cancel();
    counting.run(async (signal) => {
      const { streams, names } = await send({ dry_run: true }, signal);
      update(matches, streams ? someNames(names, NAMED) : "No stream matches.");
      update(submit, `Apply to ${counted(streams, "stream")}`);
      submit.disabled = !streams;
    });
  }

  const fields = [
    element("label.field", "Streams that match", pattern, element("small", "* stands for any text.")),
    matches,
    errors,
    element("fieldset", { oninput: dryRun }, element("legend", "Replace their"), choices),
  ];
  const dialog = formDialog("Apply to all matching", fields, submit, async () => {
    const deletes = chosen().includes("retention") && settings.retention;
    if (deletes && !confirm("Older points of all these streams are deleted. Go on?")) return false;
    const { streams } = await send({});
    announce(`Changed ${counted(streams, "stream")}`);
    done();
  });
  dialog.addEventListener("close", () => closed.abort());
  pattern.value = similar(name);
  dryRun();
}

/** A first guess: streams of a fleet differ in a number, or else in their last part. */
function similar(name) {
  const numbered = name.replace(/\d+/g, "*");
  return numbered === name ? name.replace(/(?<=[._:-])[^._:-]*$|$/, "*") : numbered;
}

function describe(key, settings) {
  const { label = key, choices, placeholder = "None" } = STREAM_LABELS[key] ?? {};
  if (key === "detectors") {
    const kinds = settings.detectors.map(({ kind }) => KIND_LABELS[kind]?.label ?? kind);
    return ["Detectors and limits", element("span.note", `: ${kinds.join(", ") || "None"}`)];
  }
  const value = choices?.[settings[key]] ?? [settings[key]].flat().join(", ");
  return [label, element("span.note", `: ${value || placeholder}`)];
}
