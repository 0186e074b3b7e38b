// A stream's history: the chart with its controls, and the alarms in view.

import { aspectName, isFault, isNotice, sentence } from "./alarms.js";
import { request } from "./api.js";
import { Chart } from "./chart.js";
import { button, element, table, update } from "./dom.js";
import { moment, number, parseTime, signed, withUnit } from "./format.js";
import { alarmLink } from "./links.js";
import { loadSeries, rangeQuery, readPoints } from "./series.js";

export const MARKED = 500;
const LISTED = 20;
const RECENT_SPANS = ["5m", "1h", "1d", "30d"];

/** `look` asks for another range, in the form of a link's query. */
export function historyPanel(name, look, signal) {
  const [legend, alarmList] = [element("span.legend"), element("div.scroll")];
  const chart = new Chart(look, signal);
  const tools = rangeTools(look, (...move) => chart.move(...move), chart.readout);
  let series,
    query,
    incident,
    shown,
    alarms = [],
    previewed = [];

  /** Draws the range that `wanted` names, with the span of `shaded`, an incident. Reads only if something changed. */
  async function show(report, wanted, shaded, signal) {
    const { count, last_time, last_alarm, input, unit, detectors } = report;
    const version = JSON.stringify([wanted, count, last_time, last_alarm?.id, input, unit, detectors, shaded]);
    if (version === shown) return;
    if (count) await load(report, wanted, signal);
    [query, incident, shown] = [wanted, shaded, version];
    draw();
  }

  async function load(report, wanted, signal) {
    const [first] = (await readPoints(name, { limit: 1 }, signal)).times;
    const loaded = await loadSeries(report, wanted, first, signal);
    // An alarm that came after the view may have its onset within it.
    const [from, to] = loaded.range;
    const until = to === null ? null : Math.ceil(to + (to - loaded.view[0]) / 2);
    const options = { stream: name, notices: true, newest: true, limit: MARKED, ...rangeQuery([from, until]) };
    const found = await request("v1/alarms", { query: options, signal });
    alarms = found.alarms.filter((alarm) => alarm.stream === name); // a "*" in the name matches others too
    series = loaded;
  }

  /** Draws what other settings would have raised, and returns how many alarms really came on the same points. */
  function preview(found) {
    previewed = found;
    draw();
    const raised = alarms.filter((alarm) => isFault(alarm) && alarm.kind !== "silence").map(mark);
    return raised.filter(({ end }) => series.byNumber || inView({ start: end, end })).length;
  }

  /** A silence comes after the last point. The view stretches to it, unless that would crush the data. */
  function view() {
    const [low, high] = series.view;
    if (series.byNumber || !series.following) return series.view;
    const latest = Math.max(high, ...alarms.map((alarm) => parseTime(alarm.time)));
    return [low, Math.min(latest, high + (high - low))];
  }

  function mark(alarm) {
    const places = [series.place(alarm.change_time, alarm.change_index), series.place(alarm.time, alarm.index)];
    const [start, end] = series.following ? places.map((place) => Math.min(place, view()[1])) : places;
    const sized = alarm.aspect === "level" && !alarm.all_clear && !series.circular;
    const label = sized ? signed(alarm.after - alarm.before) : aspectName(alarm);
    const shaded = incident && alarm.incident === incident.id;
    return { alarm, label, start, end, chosen: alarm.time === query.alarm, shaded };
  }

  /** Where points share a time, only the indexes of the incident's alarms tell its ends. */
  function span({ id, began, resolved }) {
    const own = alarms.filter((alarm) => alarm.incident === id);
    const start = series.place(began, own[0]?.change_index ?? 0);
    const end = resolved ? series.place(resolved, own.at(-1)?.all_clear ? own.at(-1).index : Infinity) : Infinity;
    return { start, end };
  }

  const inView = ({ start, end }) => end >= chart.view[0] && start <= chart.view[1];

  function draw() {
    if (!query) return;
    tools.show(query);
    if (!series) return update(legend, "This stream has no points yet.");
    chart.show(series, view());
    const placed = (list) =>
      list
        .map(mark)
        .filter(inView)
        .sort((one, other) => one.end - other.end);
    const [marks, shaded] = [placed(alarms), incident ? [span(incident)].filter(inView) : []];
    chart.draw({ alarms: marks, preview: placed(previewed), incidents: shaded });
    update(legend, keys(series, marks, shaded.length, query.changes, previewed.length));
    update(alarmList, listAlarms(marks, series, alarms.length === MARKED));
  }

  addEventListener("preferences", draw, { signal });
  return {
    chart,
    show,
    preview,
    node: element("section.card", tools.node, chart.node, legend),
    alarms: element("section.card", element("h2", "Alarms in view"), alarmList),
  };
}

/** The buttons that choose a recent span, zoom and pan. `move` is as a chart's. */
export function rangeTools(look, move, readout) {
  const spans = [null, ...RECENT_SPANS].map((last) => button(last ?? "All", () => look({ last })));
  const moves = [
    ["←", "Earlier", 1, -0.5],
    ["−", "Zoom out", 2],
    ["+", "Zoom in", 0.5],
    ["→", "Later", 1, 0.5],
  ].map(([sign, label, ...how]) => button(sign, () => move(...how), "", { "aria-label": label, title: label }));

  function show(query) {
    const ranged = ["from", "to", "points", "alarm"].some((option) => query[option]);
    const pressed = !ranged && (query.last ?? "all");
    spans.forEach((each) => each.setAttribute("aria-pressed", each.textContent.toLowerCase() === pressed));
  }

  return { show, node: element("div.bar.tools", element("div.group", spans), readout, element("div.group", moves)) };
}

export function keys(series, marks, shaded, segmented, previewing) {
  const key = (kind, label) => element(`span.key.${kind}`, label);
  let hint = series.x.length ? "Drag to zoom" : "No points in this range";
  if (series.byNumber) hint = `By ${series.thinned ? "approximate " : ""}point number, as many share one time`;
  return [
    shaded > 0 && key("shaded", "Incident"),
    key("raised", "Alarm"),
    key("onset", "Estimated onset"),
    marks.some(({ alarm }) => alarm.all_clear) && key("clear", "All clear"),
    marks.some(({ alarm }) => isNotice(alarm)) && key("notice", "Notice"),
    series.limits.map((limit) => key("limit", `Limit ${withUnit(number(limit, 15), series.unit)}`)),
    segmented && key("fit", "Segments"),
    segmented && key("interval", "95% interval"),
    previewing > 0 && key("preview", "Preview"),
    element("span.hint", hint),
  ];
}

export function listAlarms(marks, series, capped) {
  if (!marks.length) return element("p.note", "None in this range.");
  const rows = marks
    .slice(-LISTED)
    .reverse()
    .map(({ alarm, start, end }) => {
      const numbered = series.byNumber && alarm.kind !== "silence";
      const where = (time, place) => (numbered ? `point ${number(place)}` : moment(parseTime(time)));
      const raised = element("a", { href: alarmLink(alarm) }, where(alarm.time, end));
      return [raised, sentence(alarm), where(alarm.change_time, start), element("span.note", alarm.detector)];
    });
  const rest = `The newest ${LISTED} of ${capped ? "at least " : ""}${marks.length}. Zoom in for the others.`;
  const headings = ["Raised", "What happened", "Began", "Detector"];
  return [table("", headings, rows), marks.length > LISTED && element("p.note", rest)];
}
