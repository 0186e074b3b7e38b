// Reading incidents, telling which began together, and how they read.

import { request } from "./api.js";
import { element } from "./dom.js";
import { parseTime } from "./format.js";
import { clamp } from "./series.js";

const RESOLUTIONS = {
  returned: "Back to normal",
  accepted: "Accepted as normal",
  false_alarm: "False alarm",
  settled: "Settled",
};

export const incidentPath = (id, action) => `v1/incidents/${encodeURIComponent(id)}${action ? `/${action}` : ""}`;
export const streamTitle = (incident) => incident.title || incident.stream;
export const began = (incident) => parseTime(incident.began);
export const delay = (incident) => parseTime(incident.opened) - began(incident);
export const needsAttention = ({ state, acknowledged, muted, backfill }) =>
  state === "open" && !(acknowledged || muted || backfill);

/** Every page of the incidents that `query` selects. */
export async function readIncidents(query, signal) {
  let [found, cursor] = [[], null];
  do {
    const page = await request("v1/incidents", { query: { ...query, cursor }, signal });
    [found, cursor] = [found.concat(page.incidents), page.next];
  } while (cursor);
  return found;
}

/** How far off another's onset may be and still count as the same. A change that took long to show has a vague one. */
export const tolerance = (incident) => clamp(delay(incident) / 4, 6e4, 15 * 6e4);

/** Leaves out those that are listed under a group's incident, which gets them as `listed`. */
export function underGroups(incidents) {
  const byId = new Map(incidents.map((incident) => [incident.id, incident]));
  const listedUnder = ({ member_incidents = [] }) => member_incidents.flatMap((id) => byId.get(id) ?? []);
  const folded = new Set(incidents.flatMap(listedUnder));
  return incidents.filter((each) => !folded.has(each)).map((each) => ({ ...each, listed: listedUnder(each) }));
}

/** Groups of those that began together, the latest group first. Each is in order of onset, and measured from its first. */
export function byOnset(incidents) {
  const groups = [];
  const inOrder = incidents.toSorted((one, other) => began(one) - began(other) || byName(one, other));
  for (const incident of inOrder) {
    const first = groups.at(-1)?.[0];
    const together = first && began(incident) - began(first) <= Math.min(tolerance(first), tolerance(incident));
    if (together) groups.at(-1).push(incident);
    else groups.push([incident]);
  }
  return groups.reverse();
}

const collator = new Intl.Collator("en", { numeric: true });
const byName = (one, other) => collator.compare(one.stream, other.stream);

/** Where some incidents stand. A badge that holds for only some of them says for how many. */
export function incidentBadges(incidents) {
  const tally = new Map();
  for (const { resolution, acknowledged, muted, backfill } of incidents) {
    const marks = [acknowledged && "Acknowledged", muted && "Muted", backfill && "Backfill"].filter(Boolean);
    const words = resolution ? [RESOLUTIONS[resolution] ?? resolution] : marks.length ? marks : ["Open"];
    for (const word of words) tally.set(word, (tally.get(word) ?? 0) + 1);
  }
  const tones = { Open: "incident", Acknowledged: "holding", [RESOLUTIONS.returned]: "watching" };
  return [...tally].map(([word, count]) =>
    element(
      "span.badge",
      { "data-state": tones[word] },
      count < incidents.length ? `${count} ${word.toLowerCase()}` : word,
    ),
  );
}
