// A stream's settings and detectors, with a preview on its history before they are saved.

import { aspectName, isFault } from "./alarms.js";
import { request, streamPath } from "./api.js";
import { askToApply } from "./apply.js";
import { detectorEditor, withoutImplied } from "./detector.js";
import { button, element, errorBox, fill, update } from "./dom.js";
import { field } from "./fields.js";
import { counted, number } from "./format.js";
import { KIND_LABELS, STREAM_LABELS } from "./labels.js";
import { Latest } from "./tasks.js";

const asEditable = (report) => ({ ...report, detectors: report.detectors.map(withoutImplied) });

/** `onPreview` draws alarms and notices, and returns how many alarms were really raised on the same points. */
export function settingsPanel(name, chart, onPreview, signal) {
  const [errors, outcome, editors] = [errorBox(), element("p.outcome", { role: "status" }), element("div.stack")];
  const working = new Latest(signal, errors);
  const actions = element(
    "div.bar",
    element("button", "Preview"),
    button("Save", save, ".primary"),
    button("Revert", open),
  );
  const footer = element("div.stack.footer", outcome, errors, actions);
  const others = element(
    "div.bar",
    button("Apply to all matching…", applyToAll),
    button("Delete stream", remove, ".danger"),
  );
  const form = element("form.stack", { onsubmit: preview, oninput: forget }, editors, footer, others);
  const node = element("details.card", element("summary", element("h2", "Stream and detector settings")), form);
  let schemas, opened, draft;
  node.addEventListener("toggle", () => (node.open ? draft || open() : forget()));

  function forget() {
    update(outcome);
    if (chart.series) onPreview([]);
  }

  function open() {
    forget();
    return working.run(async (signal) => {
      schemas ??= (await request("openapi.json", { signal })).components.schemas;
      edit(await request(streamPath(name), { signal }));
    });
  }

  const settingsOf = (report) =>
    Object.fromEntries(Object.keys(schemas.StreamSettings.properties).map((key) => [key, report[key]]));
  const isEdited = (key) => JSON.stringify(draft[key] ?? null) !== JSON.stringify(opened[key] ?? null);
  const editedKeys = () => Object.keys(settingsOf(draft)).filter(isEdited);

  function edit(report) {
    opened = asEditable(report);
    draft = structuredClone(settingsOf(opened));
    const { detectors, ...rest } = schemas.StreamSettings.properties;
    const names = new Set([...Object.keys(STREAM_LABELS), ...Object.keys(rest)]);
    const fields = [...names].map((key) => field(key, rest[key], draft, STREAM_LABELS[key]));
    const list = element("div.stack");
    fill(
      editors,
      element("fieldset", element("legend", "Stream"), element("div.fields", fields)),
      list,
      falseAlarms(report),
    );
    editDetectors(list, detectors);
  }

  function editDetectors(list, schema) {
    const { mapping } = schema.items.discriminator;
    const { detectors } = draft;
    const replace = (changed, focused) => {
      forget();
      draft.detectors = changed;
      editDetectors(list, schema);
      list.querySelector(focused)?.focus();
    };
    const add = (kind) => {
      let unused = kind;
      for (let count = 2; detectors.some((each) => each.name === unused); count++) unused = `${kind}-${count}`;
      const added = { kind, name: unused, ...KIND_LABELS[kind]?.start };
      replace([...detectors, added], "fieldset:last-of-type :is(input, select)");
    };
    const kinds = new Set([...Object.keys(KIND_LABELS), ...Object.keys(mapping)]);
    const adders = [...kinds].map((kind) => button(KIND_LABELS[kind]?.add ?? `Add ${kind}`, () => add(kind)));
    fill(
      list,
      detectors.map((detector, place) => {
        const drop = () => replace(detectors.toSpliced(place, 1), ".add button");
        const options = schemas[mapping[detector.kind].split("/").pop()];
        return detectorEditor(detector, options, opened.status[detector.name], drop);
      }),
      detectors.length < schema.maxItems && element("div.bar.add", adders),
    );
  }

  function preview(event) {
    event.preventDefault();
    const { series } = chart;
    if (!draft || !series) return update(outcome, "There are no points to try the settings on.");
    attempt("Replaying…", async (signal) => {
      const json = { detectors: draft.detectors, ...series.span };
      const { alarms, notices = [] } = await request(streamPath(name, "replay"), { json, signal });
      const raised = onPreview([...alarms, ...notices]);
      const where = series.byNumber ? "this stream" : "the range in view";
      const would = `These settings would have raised ${counted(alarms.filter(isFault).length, "alarm")} on ${where}`;
      const unsaved = ["input", "timezone"].filter(isEdited).map((key) => `“${STREAM_LABELS[key].label}”`);
      return [
        `${would}, where ${number(raised)} really came. Nothing is saved yet. `,
        unsaved.length > 0 && `The preview leaves out your change to ${unsaved.join(" and ")}. `,
        alarms.length + notices.length > 0 && button("See them", () => chart.node.focus(), ".inline"),
      ];
    });
  }

  function save() {
    if (!draft) return;
    const kept = typeof draft.retention === "number" ? counted(draft.retention, "point") : draft.retention;
    if (kept && isEdited("retention") && !confirm(`Keep only the last ${kept}? Older points are deleted.`)) return;
    attempt("Saving…", async (signal) => {
      const json = Object.fromEntries(editedKeys().map((key) => [key, draft[key] ?? null]));
      edit(await request(streamPath(name), { method: "PATCH", json, signal }));
      forget();
      return "Saved. The settings apply to new points.";
    });
  }

  function applyToAll() {
    // What reached this stream is no longer an edit, and the rest of the form still is.
    const reread = () =>
      working.run(async (signal) => {
        opened = asEditable(await request(streamPath(name), { signal }));
      });
    if (draft) askToApply(name, settingsOf(draft), editedKeys(), reread);
  }

  /** What “False alarm” has taught the stream, and the way to take it back. */
  function falseAlarms({ false_alarms: marked }) {
    if (!marked?.length) return null;
    const kinds = marked.map((each) => `${aspectName(each)} ${each.direction}`).join(", ");
    const unlearn = () =>
      attempt("Forgetting…", async (signal) => {
        await request(streamPath(name, "false-alarms"), { method: "DELETE", signal });
        node.remove();
        return "Such events raise alarms again.";
      });
    const words = element("p.note", `Events like these, and no larger, raise no alarm: ${kinds}.`);
    const node = element(
      "fieldset",
      element("legend", "False alarms"),
      element("div.bar", words, button("Forget them", unlearn)),
    );
    return node;
  }

  function remove() {
    if (!confirm(`Delete “${name}” with its history and alarms? This cannot be undone.`)) return;
    attempt("Deleting…", async (signal) => {
      await request(streamPath(name), { method: "DELETE", signal });
      location.hash = "#/";
      location.reload(); // the feed still holds the stream's alarms
    });
  }

  async function attempt(waiting, work) {
    update(outcome, waiting);
    await working.run(async (signal) => {
      let words;
      try {
        words = await work(signal);
      } finally {
        if (!signal.aborted) update(outcome, words);
      }
    });
  }

  return { node };
}
