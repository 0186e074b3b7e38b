// A stream's detectors, with a preview on its history before they are saved.

import { request, streamPath } from "./api.js";
import { button, element, errorBox, fill, update } from "./dom.js";
import { field } from "./fields.js";
import { counted, number } from "./format.js";
import { Latest } from "./tasks.js";

const FIRST_FIELDS = ["direction", "min_change", "false_alarm_every", "above", "below", "for", "hysteresis"];
const ONE_OF = ["arl", "false_alarm_every", "threshold"];

/** `onPreview` draws alarms, and returns how many were really raised on the same points. */
export function settingsPanel(name, chart, onPreview, signal) {
  const [errors, outcome, editors] = [errorBox(), element("p.outcome", { role: "status" }), element("div.stack")];
  const working = new Latest(signal, errors);
  const actions = element(
    "div.bar.actions",
    element("button", "Preview"),
    button("Save", save, ".primary"),
    button("Revert", open),
    button("Delete stream", remove, ".danger"),
  );
  const form = element("form.stack", { onsubmit: preview, oninput: forget }, editors, actions, outcome, errors);
  const node = element("details.card", element("summary", element("h2", "Detector settings")), form);
  let schemas, draft;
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

  function edit({ detectors, expect_every, status }) {
    draft = { detectors, expect_every, status };
    const { properties } = schemas.StreamSettings;
    const { mapping } = properties.detectors.items.discriminator;
    const kinds = Object.fromEntries(Object.entries(mapping).map(([kind, to]) => [kind, schemas[to.split("/").pop()]]));
    const replace = (changed) => {
      forget();
      edit({ ...draft, detectors: changed });
      editors.querySelector(".add button")?.focus({ preventScroll: true });
    };
    const add = (kind) => {
      let unused = kind;
      for (let count = 2; detectors.some((each) => each.name === unused); count++) unused = `${kind}-${count}`;
      replace([...detectors, { kind, name: unused }]);
    };
    const adders = Object.keys(kinds).map((kind) => button(`Add ${kind.toUpperCase()}`, () => add(kind)));
    fill(
      editors,
      detectors.map((detector) => {
        const drop = () => replace(detectors.filter((each) => each !== detector));
        return detectorEditor(detector, kinds[detector.kind], status[detector.name], drop);
      }),
      detectors.length < properties.detectors.maxItems && element("div.bar.add", adders),
      element("div.expectation", field("expect_every", properties.expect_every, draft)),
    );
  }

  function preview(event) {
    event.preventDefault();
    const { series } = chart;
    if (!draft || !series) return update(outcome, "There are no points to try the settings on.");
    attempt("Replaying…", async (signal) => {
      const json = { detectors: draft.detectors, ...series.span };
      const { alarms } = await request(streamPath(name, "replay"), { json, signal });
      const raised = onPreview(alarms);
      const where = series.byNumber ? "this stream" : "the range in view";
      const would = `These settings would have raised ${counted(alarms.length, "alarm")} on ${where}`;
      const show = alarms.length > 0 && button("See them", () => chart.node.focus(), ".inline");
      return [`${would}, where ${number(raised)} really came. Nothing is saved yet. `, show];
    });
  }

  function save() {
    if (!draft) return;
    attempt("Saving…", async (signal) => {
      // PUT replaces every setting, so those that are not shown here go back as they now are.
      const current = await request(streamPath(name), { signal });
      const json = Object.fromEntries(Object.keys(schemas.StreamSettings.properties).map((key) => [key, current[key]]));
      Object.assign(json, { detectors: draft.detectors, expect_every: draft.expect_every });
      edit(await request(streamPath(name), { method: "PUT", json, signal }));
      forget();
      return "Saved. The settings apply to new points.";
    });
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
    for (const message of [outcome, errors]) message.scrollIntoView({ block: "nearest" });
  }

  return { node };
}

function detectorEditor(detector, schema, status, onRemove) {
  const node = element("fieldset");
  function keepOneGoal(changed) {
    if (!ONE_OF.includes(changed)) return;
    for (const other of ONE_OF.filter((each) => each !== changed)) {
      delete detector[other];
      node.elements[other].value = "";
    }
  }
  const fields = (names) =>
    element(
      "div.fields",
      names.map((name) => field(name, schema.properties[name], detector, keepOneGoal)),
    );
  const first = FIRST_FIELDS.filter((name) => name in schema.properties);
  const others = Object.keys(schema.properties).filter((name) => name !== "kind" && !first.includes(name));
  const baseline =
    status?.mean != null && status.sd != null && ` Baseline ${number(status.mean)}, noise ${number(status.sd, 3)}.`;
  node.append(
    element("legend", detector.name),
    element("div.bar", element("p.note", schema.description, baseline), button("Remove", onRemove)),
    fields(first),
    element("details", element("summary", "More options"), fields(others)),
  );
  return node;
}
