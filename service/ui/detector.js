// One detector's part of the settings form.

import { button, element } from "./dom.js";
import { field } from "./fields.js";
import { number } from "./format.js";
import { DETECTOR_LABELS, KIND_LABELS } from "./labels.js";

const FIRST_FIELDS = "model direction min_change false_alarm_every aspects above below for hysteresis".split(" ");
const ONE_OF = ["arl", "false_alarm_every", "threshold"];

/**
 * The server spells out defaults that follow from other options. Sent back, they would count as chosen: a `mean` that
 * is then typed in would be relearnt, and not held. A `hold` stays, whatever brought it about.
 */
export function withoutImplied(detector) {
  const chosen = { ...detector };
  const given = (...names) => names.some((name) => detector[name] != null);
  if (detector.after_alarm === "relearn" && !given("mean", "baseline_points")) delete chosen.after_alarm;
  if (detector.noise === "auto" || given("sd", "baseline_points")) delete chosen.noise;
  return chosen;
}

/** Edits `detector` in place. */
export function detectorEditor(detector, schema, status, onRemove) {
  const node = element("fieldset.detector", { oninput: ({ target }) => reconcile(target.name) });

  function reconcile(changed) {
    for (const other of ONE_OF.includes(changed) ? ONE_OF.filter((each) => each !== changed) : []) {
      delete detector[other];
      node.elements[other].value = "";
    }
    const aspects = node.querySelector(".field:has([name=aspects])");
    if (!aspects) return;
    aspects.hidden = detector.model !== "auto";
    if (aspects.hidden) {
      delete detector.aspects;
      for (const box of aspects.querySelectorAll("input")) box.checked = true;
    }
  }

  const fields = (names) =>
    element(
      "div.fields",
      names.map((name) => field(name, schema.properties[name], detector, DETECTOR_LABELS[name])),
    );
  const first = FIRST_FIELDS.filter((name) => name in schema.properties);
  const others = Object.keys(schema.properties).filter((name) => name !== "kind" && !first.includes(name));
  const { label = detector.kind, help = schema.description } = KIND_LABELS[detector.kind] ?? {};
  const baseline =
    status?.mean != null && status.sd != null && ` Normal level ${number(status.mean)}, noise ${number(status.sd, 3)}.`;
  node.append(
    element("legend", label, detector.name !== detector.kind && element("span.note", ` ${detector.name}`)),
    element("div.bar", element("p.note", help, baseline), button("Remove", onRemove)),
    fields(first),
    element("details", element("summary", "More options"), fields(others)),
  );
  reconcile();
  return node;
}
