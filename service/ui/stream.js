// A stream's page: its chart, kept live, with its alarms, changes and settings.

import { age, aspectName, isFault, isNotice, sentence, stateBadge } from "./alarms.js";
import { request, streamPath } from "./api.js";
import { changesPanel } from "./changes.js";
import { Chart } from "./chart.js";
import { button, copyButton, element, errorBox, fill, table, update } from "./dom.js";
import { counted, lastReading, moment, number, parseTime, signed, withUnit } from "./format.js";
import { alarmLink, streamLink } from "./links.js";
import { loadSeries, rangeQuery, readPoints } from "./series.js";
import { settingsPanel } from "./settings.js";
import { Latest, repeat } from "./tasks.js";
import { takeReceipt } from "./upload.js";

const MARKED = 500;
const LISTED = 20;
const RECENT_SPANS = ["5m", "1h", "1d", "30d"];
const INPUTS = { rate: "drawn as its rise a second", slope: "drawn as its change a second" };

/** Returns the function that shows another query of the same stream. */
export function showStream(main, name, query, signal) {
  const [errors, facts, legend, alarmList] = [
    errorBox(),
    element("p.facts"),
    element("span.legend"),
    element("div.scroll"),
  ];
  const receipt = element("div", takeReceipt(name));
  const loading = new Latest(signal, errors);
  const look = (range) => navigate({ ...range, changes: query.changes });
  const chart = new Chart(look, signal);
  const changes = changesPanel(name, chart, (wanted) => navigate({ ...query, changes: wanted }), signal);
  const settings = settingsPanel(name, chart, onPreview, signal);
  const spans = [null, ...RECENT_SPANS].map((last) => button(last ?? "All", () => look({ last })));
  const moves = [
    ["←", "Earlier", 1, -0.5],
    ["−", "Zoom out", 2],
    ["+", "Zoom in", 0.5],
    ["→", "Later", 1, 0.5],
  ].map(([sign, label, ...move]) => button(sign, () => chart.move(...move), "", { "aria-label": label, title: label }));
  const tools = element("div.bar.tools", element("div.group", spans), chart.readout, element("div.group", moves));
  const body = element(
    "div.stack",
    { hidden: true },
    element("section.card", tools, chart.node, legend),
    changes.node,
    element("section.card", element("h2", "Alarms in view"), alarmList),
    settings.node,
  );
  const heading = element("h1.name", name);
  const title = element(
    "div.bar.title",
    heading,
    copyButton("Copy link", () => location.href),
  );
  fill(main, element("div", element("a.back", { href: "#/" }, "← Streams"), title, facts), receipt, errors, body);
  document.title = `${name} · shiftwatch`;

  let series,
    shown,
    moved = true,
    alarms = [],
    previewed = [];

  function navigate(next) {
    const link = streamLink(name, next);
    if (link !== location.hash) history.pushState(null, "", link);
    go(next);
  }

  function go(next) {
    const news = takeReceipt(name);
    if (news) fill(receipt, news);
    query = next;
    moved = true;
    load();
  }

  function onPreview(found) {
    previewed = found;
    draw();
    const raised = alarms.filter((alarm) => isFault(alarm) && alarm.kind !== "silence").map(mark);
    return raised.filter(({ end }) => series.byNumber || inView({ start: end, end })).length;
  }

  const load = () =>
    loading.run(async (signal) => {
      const report = await request(streamPath(name), { signal });
      update(heading, report.title || name);
      document.title = `${report.title || name} · shiftwatch`;
      update(facts, describe(report));
      body.hidden = false;
      const { count, last_time, last_alarm, input, unit, detectors } = report;
      const version = JSON.stringify([count, last_time, last_alarm?.id, input, unit, detectors]);
      if (moved || version !== shown) {
        if (count) await loadView(report, signal);
        draw();
      }
      changes.show(series, query.changes, moved);
      [shown, moved] = [version, false];
    });

  async function loadView(report, signal) {
    const [first] = (await readPoints(name, { limit: 1 }, signal)).times;
    const loaded = await loadSeries(report, query, first, signal);
    // An alarm that came after the view may have its onset within it.
    const [from, to] = loaded.range;
    const until = to === null ? null : Math.ceil(to + (to - loaded.view[0]) / 2);
    const options = { stream: name, notices: true, newest: true, limit: MARKED, ...rangeQuery([from, until]) };
    const found = await request("v1/alarms", { query: options, signal });
    alarms = found.alarms.filter((alarm) => alarm.stream === name); // a "*" in the name matches others too
    series = loaded;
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
    return { alarm, label, start, end, chosen: alarm.time === query.alarm };
  }

  const inView = ({ start, end }) => end >= chart.view[0] && start <= chart.view[1];

  function draw() {
    const ranged = ["from", "to", "points", "alarm"].some((option) => query[option]);
    spans.forEach((span) => span.setAttribute("aria-pressed", !ranged && span.textContent === (query.last ?? "All")));
    if (!series) return update(legend, "This stream has no points yet.");
    chart.show(series, view());
    const placed = (list) =>
      list
        .map(mark)
        .filter(inView)
        .sort((one, other) => one.end - other.end);
    const marks = placed(alarms);
    chart.draw({ alarms: marks, preview: placed(previewed) });
    update(legend, keys(series, marks, query.changes, previewed.length));
    update(alarmList, listAlarms(marks, series, alarms.length === MARKED));
  }

  changes.show(null, query.changes, true);
  addEventListener("preferences", () => go(query), { signal });
  addEventListener("alarm", ({ detail }) => detail.stream === name && !loading.busy && load(), { signal });
  repeat(signal, 1000, () => loading.busy || load());
  return go;
}

function describe(report) {
  const last = report.last_time && ["last ", element("b", lastReading(report)), ", ", age(report.last_time)];
  const name = report.title && element("span.name", report.name);
  const facts = [name, counted(report.count, "point"), last, INPUTS[report.input]];
  return [stateBadge(report), ...facts.map((fact) => fact && element("span", fact))];
}

function keys(series, marks, segmented, previewing) {
  const key = (kind, label) => element(`span.key.${kind}`, label);
  let hint = series.x.length ? "Drag to zoom" : "No points in this range";
  if (series.byNumber) hint = `By ${series.thinned ? "approximate " : ""}point number, as many share one time`;
  return [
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

function listAlarms(marks, series, capped) {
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
