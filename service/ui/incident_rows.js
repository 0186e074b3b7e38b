// A list of incidents, in which those that began together share a row that can be unfolded. A group's row
// unfolds into its members' incidents.

import { actionBar } from "./actions.js";
import { age, sentence } from "./alarms.js";
import { breakable, button, element, someNames, update } from "./dom.js";
import { counted, number } from "./format.js";
import { incidentBadges, needsAttention, streamTitle } from "./incidents.js";
import { incidentLink } from "./links.js";
import { Sparkline } from "./sparkline.js";

const FIRST_ROWS = 6;
const MORE_ROWS = 50;

/**
 * `show` takes a list of incidents for each row. A row keeps its nodes, and so its focus, while it stays.
 * `nameless` rows are for a stream's own page, which has the name and the chart already.
 */
export function incidentRows(signal, { nameless = false } = {}) {
  const list = element("ol.incidents");
  const more = button("", () => ((room += MORE_ROWS), show(groups)), ".more");
  let [rows, groups, room] = [new Map(), [], FIRST_ROWS];

  function show(given) {
    groups = given;
    const earlier = rows;
    rows = new Map();
    for (const group of groups.slice(0, room)) {
      const kept = group.find(({ id }) => earlier.has(id));
      const row = earlier.get(kept?.id) ?? incidentRow(signal, nameless);
      earlier.delete(kept?.id);
      rows.set(group[0].id, row);
      row.show(group);
    }
    for (const { node } of earlier.values()) node.remove();
    [...rows.values()].forEach(({ node }, place) => {
      if (list.children[place] !== node) list.insertBefore(node, list.children[place]);
    });
    const rest = groups.slice(room).flat();
    more.hidden = !rest.length;
    update(more, `Show more (${counted(rest.length, "incident")})`);
  }

  show([]);
  return { node: element("div.rows", list, more), show };
}

function incidentRow(signal, nameless) {
  const [words, actions] = [element("div.words"), actionBar()];
  const [sparkline, members] = [nameless ? null : new Sparkline(signal), element("details.members", { ontoggle })];
  const summary = members.appendChild(element("summary"));
  const node = element("li.incident", words, sparkline?.node, actions.node, members);
  let folded, inner;

  function ontoggle() {
    if (!members.open) return;
    inner ??= incidentRows(signal);
    if (!inner.node.parentNode) members.append(inner.node);
    inner.show(folded.map((incident) => [incident]));
  }

  function show(group) {
    const several = group.length > 1;
    folded = several ? group : (group[0].listed ?? []);
    node.classList.toggle("urgent", group.some(needsAttention));
    update(words, describe(group, nameless));
    update(summary, several ? `Each of the ${number(group.length)}` : `${counted(folded.length, "incident")} of its members`);
    members.hidden = !folded.length;
    sparkline?.show(group[0]);
    actions.show(group);
    if (!members.hidden) ontoggle();
  }

  return { node, show };
}

function describe(group, nameless) {
  const [first] = group;
  const several = group.length > 1;
  const streams = [...new Map(group.map((incident) => [incident.stream, streamTitle(incident)])).values()];
  const name = nameless ? "Incident" : streams.length > 1 ? `${number(streams.length)} streams together` : streams[0];
  const later =
    !several && !first.resolved && first.alarms.length > 1 && element("span.note", " · more alarms followed");
  const title = element("a.name", { href: incidentLink(first.id), title: !several && first.stream }, breakable(name));
  return [
    element("p.heading", title, incidentBadges(group), element("span.note", "began ", age(first.began))),
    streams.length > 1 && element("p.note", someNames(streams, 3)),
    element("p", several && element("span.note", "The first: "), sentence(first), later),
    !several && first.note && element("p.note.remark", first.note),
  ];
}
