// The first page: what is wrong now, what is muted, what was resolved, and then the streams.

import { request } from "./api.js";
import { button, element, errorBox, fill, update } from "./dom.js";
import { counted, number } from "./format.js";
import { incidentRows } from "./incident_rows.js";
import { byOnset, needsAttention, readIncidents, underGroups } from "./incidents.js";
import { listPanel } from "./list.js";
import { askToMute, mutesPanel } from "./mutes.js";
import { keepFresh } from "./tasks.js";

const RESOLVED = 200;

export function showHome(main, { query, signal }) {
  const [errors, heading, tally] = [errorBox(), element("h1"), element("p.note")];
  const [open, resolved, mutes] = [incidentRows(signal), incidentRows(signal), mutesPanel()];
  const mute = button("Mute…", () => askToMute(), "", { "aria-label": "Mute streams" });
  const bar = element("div.bar", element("div.status", { role: "status" }, heading, tally), mute);
  const now = element("section.card.now", bar, open.node);
  const none = element("p.note");
  const past = element(
    "details.card.past",
    element("summary", element("h2", "Resolved incidents")),
    resolved.node,
    none,
  );
  const body = element("div.stack", { hidden: true }, now, mutes.node, past);
  // The list comes second, so that it neither delays the incidents nor is pushed down by them.
  let list;
  fill(main, errors, body);

  async function load(signal) {
    try {
      const [incidents, muted] = await Promise.all([
        readIncidents({ state: "open" }, signal),
        request("v1/mutes", { signal }),
      ]);
      present(underGroups(incidents));
      mutes.show(muted.mutes);
    } catch (error) {
      if (!signal.aborted) unknown();
      throw error;
    }
    if (!past.open) return;
    const { incidents } = await request("v1/incidents", { query: { state: "resolved", limit: RESOLVED }, signal });
    resolved.show(byOnset(underGroups(incidents)));
    update(none, !incidents.length && "None yet.");
  }

  function present(incidents) {
    const groups = byOnset(incidents);
    const urgent = (group) => group.some(needsAttention);
    open.show(groups.toSorted((one, other) => urgent(other) - urgent(one)));
    const waiting = incidents.filter(needsAttention).length;
    now.dataset.state = waiting ? "incident" : incidents.length ? "holding" : "watching";
    update(heading, incidents.length ? counted(incidents.length, "open incident") : "Nothing is wrong");
    update(tally, standing(incidents.length, waiting));
    document.title = waiting ? `(${waiting}) shiftwatch` : "shiftwatch";
    if (incidents.length) body.hidden = false;
    if (list) return;
    list = listPanel(query, signal, (empty) => (body.hidden = empty));
    main.append(list);
  }

  function unknown() {
    delete now.dataset.state;
    update(heading, "Not up to date");
    update(tally, "This is what the server last said.");
  }

  past.addEventListener("toggle", keepFresh(signal, errors, 5000, ["incident", "preferences"], load));
}

function standing(open, waiting) {
  if (!open) return "No stream has an open incident.";
  if (waiting === open) return "Not yet acknowledged.";
  return `${waiting ? number(waiting) : "None"} ${waiting > 1 ? "need" : "needs"} attention.`;
}
