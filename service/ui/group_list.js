// The list of groups, and making one.

import { age, sentence, stateBadge } from "./alarms.js";
import { groupPath, request } from "./api.js";
import { breakable, button, element, errorBox, fill, formDialog, table, update } from "./dom.js";
import { counted } from "./format.js";
import { alarmLink, groupLink, incidentLink, withQuery } from "./links.js";
import { keepFresh } from "./tasks.js";

const PAGE = 50;
const HEADINGS = ["Group", "State", "Members", "Last alarm"];
const NONE = "No groups yet. A group watches one machine's streams together, and names the one to blame.";

export function showGroups(main, { query, signal }) {
  const [errors, rows, pages] = [errorBox(), element("div"), element("nav.pages", { "aria-label": "Pages" })];
  const bar = element("div.bar", element("h1", "Groups"), button("New group", askForGroup));
  fill(main, errors, element("section.card", bar, rows, pages));
  document.title = "Groups · shiftwatch";

  keepFresh(signal, errors, 2000, ["incident"], async (signal) => {
    const { groups, next } = await request("v1/groups", { query: { cursor: query.after, limit: PAGE }, signal });
    update(rows, groups.length ? table(".streams", HEADINGS, groups.map(row)) : element("p.note", NONE));
    const page = (label, after) => element("a.button", { href: withQuery({ after }) }, label);
    update(pages, query.after && page("First page"), next && page("Next page", next));
  });
}

function row(group) {
  const { name, title, incident, last_alarm: alarm } = group;
  return [
    element("a.name", { href: groupLink(name), title: name }, breakable(title || name)),
    incident ? element("a", { href: incidentLink(incident.id) }, stateBadge(group)) : stateBadge(group),
    counted(group.members.length, "stream"),
    alarm
      ? element("a.alarm", { href: alarmLink(alarm) }, sentence(alarm), element("small", age(alarm.time)))
      : element("span.note", "No alarms"),
  ];
}

function askForGroup() {
  const name = element("input", { required: true, maxlength: 256, autocomplete: "off", placeholder: "pump1" });
  const streams = element("textarea", { required: true, rows: 3, placeholder: "pump1.*" });
  const fields = [
    element("label.field", "Name", name),
    element("label.field", "Streams", streams, element("small", "One on each line. * stands for any text.")),
  ];
  formDialog("New group", fields, element("button.primary", "Create"), async () => {
    const { groups } = await request("v1/groups", { query: { prefix: name.value, limit: 1 } });
    if (groups[0]?.name === name.value) throw new Error(`“${name.value}” exists already. Choose another name.`);
    const lines = streams.value.split("\n").map((line) => line.trim());
    await request(groupPath(name.value), { method: "PUT", json: { streams: lines.filter(Boolean) } });
    location.hash = groupLink(name.value);
  });
}
