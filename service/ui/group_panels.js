// A group's history: its members' charts on one time axis, the likeliest causes first. And its members' incidents.

import { aspectName, isFault, isNotice } from "./alarms.js";
import { request, streamPath } from "./api.js";
import { Chart } from "./chart.js";
import { breakable, button, element, update } from "./dom.js";
import { levels, number, parseTime, timeText, withUnit } from "./format.js";
import { keys, listAlarms, MARKED, rangeTools } from "./history.js";
import { incidentRows } from "./incident_rows.js";
import { readIncidents } from "./incidents.js";
import { streamLink } from "./links.js";
import { loadOnAxis, readPoints, timeRange } from "./series.js";

const FIRST_CHARTS = 6;
const MORE_CHARTS = 12;
const NAMES_AT_ONCE = 20; // an address has a limited length

/** As `historyPanel`, for a group. */
export function stackPanel(name, look, pageSignal) {
  const [list, legend, alarmList] = [element("ol.stacked"), element("span.legend"), element("div.scroll")];
  const tools = rangeTools(look, (...move) => charts[0]?.chart.move(...move));
  const more = button("", () => ((room += MORE_CHARTS), dispatchEvent(new Event("charts"))), ".more", { hidden: true });
  const charts = [];
  let shown,
    room = FIRST_CHARTS;

  /** Draws the range that `query` names, with the span of `incident`. Reads only if something changed. */
  async function show(report, query, incident, signal) {
    const version = JSON.stringify([query, report.count, report.members, report.last_alarm?.id, incident, room]);
    if (version === shown) return;
    const options = { stream: name, notices: true, newest: true, limit: MARKED };
    const found = await request("v1/alarms", { query: options, signal });
    const alarms = found.alarms.filter((alarm) => alarm.stream === name); // a "*" in the name matches others too
    const chosen = alarms.findLast(({ time }) => time === query.alarm && query.onset !== incident?.began);
    const isFaultInView = (alarm) => isFault(alarm) && !(parseTime(alarm.change_time) > parseTime(query.to));
    const blamed = (chosen ?? incident ?? alarms.findLast(isFaultInView))?.members ?? [];
    const names = [...new Set([...blamed.map(({ stream }) => stream), ...report.members])];
    const members = await loadMembers(names.slice(0, room), report, query, signal);
    draw(members, blamed, alarms, incident, query);
    more.hidden = names.length <= room;
    update(more, `Show more (${number(names.length - room)})`);
    tools.show(query);
    shown = version;
  }

  function draw(members, blamed, alarms, incident, query) {
    for (const { item, controller } of charts.splice(members.length)) item.remove(), controller.abort();
    if (!members.length) return update(legend, "No member has points yet.");
    const { view } = members[0].series;
    const inView = ({ start, end }) => end >= view[0] && start <= view[1];
    const marks = alarms.map((alarm) => mark(alarm, incident, query)).filter(inView);
    const ends = incident && { start: parseTime(incident.began), end: Date.parse(incident.resolved) || Infinity };
    const spans = ends && inView(ends) ? [ends] : [];
    members.forEach(({ report, series }, place) => {
      const { label, chart } = (charts[place] ??= addChart());
      const blame = blamed.find(({ stream }) => stream === report.name);
      update(label, describe(report, series, blame));
      chart.show(series, view, place === members.length - 1);
      chart.draw({ alarms: marks.flatMap((each) => markOn(each, report.name, place === 0)), incidents: spans });
    });
    update(legend, keys({ x: view, limits: [] }, marks, spans.length));
    update(alarmList, listAlarms(marks, {}, alarms.length === MARKED));
  }

  function addChart() {
    const controller = new AbortController();
    const chart = new Chart(look, AbortSignal.any([pageSignal, controller.signal]), { stacked: true });
    const label = element("span.heading");
    const item = list.appendChild(element("li", element("p.heading", label, chart.readout), chart.node));
    return { label, chart, item, controller };
  }

  addEventListener("preferences", () => (shown = null), { signal: pageSignal, capture: true });
  return {
    show,
    node: element("section.card", tools.node, list, more, legend),
    alarms: element("section.card", element("h2", "Alarms in view"), alarmList),
  };
}

/** The report and the series of each of these streams that has points, all over the same times. */
async function loadMembers(names, group, query, signal) {
  async function load(name) {
    const report = await request(streamPath(name), { signal }).catch((error) => {
      if (error.code !== "unknown_stream") throw error;
    });
    return report?.count ? { report, first: (await readPoints(name, { limit: 1 }, signal)).times[0] } : [];
  }
  const members = (await Promise.all(names.map(load))).flat();
  if (!members.length) return [];
  const first = Math.min(...members.map(({ first }) => first));
  const last = Math.max(...members.map(({ report }) => parseTime(report.last_time)));
  const range = timeRange(query, { last_time: timeText(last), count: group.count || 1 }, first);
  return Promise.all(
    members.map(async ({ report }) => ({ report, series: await loadOnAxis(report, range, [first, last], signal) })),
  );
}

function mark(alarm, incident, query) {
  const [start, end] = [parseTime(alarm.change_time), parseTime(alarm.time)];
  return { alarm, start, end, chosen: alarm.time === query.alarm, shaded: incident && alarm.incident === incident.id };
}

/** A group's alarm on one member's chart, with that member's own direction and level if it is to blame. */
function markOn(mark, stream, labelled) {
  const own = mark.alarm.members.find((member) => member.stream === stream);
  if (isNotice(mark.alarm) && !own) return [];
  const alarm = { ...mark.alarm, direction: own?.direction, after: own?.after };
  return { ...mark, alarm, label: labelled && alarm.all_clear ? aspectName(alarm) : "" };
}

function describe(report, { unit }, blame) {
  const title = breakable(report.title || report.name);
  const name = element("a.name", { href: streamLink(report.name), title: report.name }, title);
  if (!blame) return [name, unit && element("span.note", unit)];
  return [
    name,
    element("span.badge", { "data-state": "incident" }, `${Math.round(100 * blame.share)}% of the blame`),
    element("span.note", withUnit(levels(blame.before, blame.after).join(" → "), unit)),
  ];
}

/** The incidents that are listed under a group's. */
export function memberIncidentsPanel(pageSignal) {
  const rows = incidentRows(pageSignal);
  const node = element("section.card", { hidden: true }, element("h2", "Its members' incidents"), rows.node);

  async function show({ member_incidents, streams }, signal) {
    const asked = Array.from({ length: Math.ceil(streams.length / NAMES_AT_ONCE) }, (_, part) => {
      const stream = streams.slice(part * NAMES_AT_ONCE, (part + 1) * NAMES_AT_ONCE);
      return member_incidents.length ? readIncidents({ stream }, signal) : [];
    });
    const found = (await Promise.all(asked)).flat().filter(({ id }) => member_incidents.includes(id));
    node.hidden = !found.length;
    rows.show(found.map((incident) => [incident]));
  }

  return { node, show };
}
