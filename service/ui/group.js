// A group's page: its members' charts, kept live, with its open incident.

import { age, stateBadge } from "./alarms.js";
import { groupPath, request } from "./api.js";
import { breakable, button, copyButton, element, errorBox, fill, someNames, update } from "./dom.js";
import { counted, duration } from "./format.js";
import { stackPanel } from "./group_panels.js";
import { incidentRows } from "./incident_rows.js";
import { navigate } from "./links.js";
import { askToMute } from "./mutes.js";
import { keepFresh } from "./tasks.js";
import { takeReceipt } from "./upload.js";

/** Returns the function that shows another query of the same group. */
export function showGroup(main, { subject: name, query, signal }) {
  const [errors, facts, heading] = [errorBox(), element("p.facts"), element("h1.name", breakable(name))];
  const [receipt, warnings] = [element("div", takeReceipt(name)), element("div")];
  const [stack, incidents] = [stackPanel(name, navigate, signal), incidentRows(signal, { nameless: true })];
  const trouble = element("section.card", { hidden: true, "aria-label": "Open incident" }, incidents.node);
  const body = element("div.stack", { hidden: true }, stack.node, stack.alarms);
  const actions = [button("Mute…", () => askToMute([name])), copyButton("Copy link", () => location.href)];
  const title = element("div.bar.title", heading, element("div.bar", actions));
  const back = element("a.back", { href: "#/groups" }, "← Groups");
  fill(main, element("div", back, title, facts, warnings), receipt, errors, trouble, body);
  document.title = `${name} · shiftwatch`;

  async function load(signal) {
    const report = await request(groupPath(name), { signal });
    update(heading, breakable(report.title || name));
    document.title = `${report.title || name} · shiftwatch`;
    update(facts, describe(report));
    update(warnings, warn(report));
    [body.hidden, trouble.hidden] = [false, !report.incident];
    incidents.show(report.incident ? [[report.incident]] : []);
    await stack.show(report, query, report.incident, signal);
  }

  const refresh = keepFresh(signal, errors, 2000, ["incident", "preferences", "charts"], load);
  return (next) => {
    const news = takeReceipt(name);
    if (news) fill(receipt, news);
    query = next;
    refresh();
  };
}

function describe(report) {
  const facts = [
    report.title && element("span.name", breakable(report.name)),
    counted(report.members.length, "member"),
    counted(report.count, "row") + (report.spacing ? `, one every ${duration(1000 * report.spacing)}` : ""),
    report.last_time && ["last ", age(report.last_time)],
  ];
  return [stateBadge(report), ...facts.map((fact) => fact && element("span", fact))];
}

function warn({ late, wait, full }) {
  const names = Object.keys(late);
  return [
    names.length > 0 && element("p.note", `Some points came over ${wait} late, and are in no row: `, someNames(names, 3)),
    full && element("p.warning", "More streams match than a group can take, and the newest are left out."),
  ];
}
