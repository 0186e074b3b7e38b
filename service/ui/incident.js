// An incident's page: what happened, what can be done, its chart, and the other streams that moved at that time.

import { actionBar } from "./actions.js";
import { age, sentence } from "./alarms.js";
import { groupPath, request, streamPath } from "./api.js";
import { breakable, copyButton, element, errorBox, fill, update } from "./dom.js";
import { duration, lastReading, levels, moment, number, parseTime, timeText, withUnit } from "./format.js";
import { memberIncidentsPanel, stackPanel } from "./group_panels.js";
import { historyPanel } from "./history.js";
import { began, delay, incidentBadges, incidentPath } from "./incidents.js";
import { groupLink, navigate, streamLink } from "./links.js";
import { relatedPanel } from "./related.js";
import { rangeQuery, readPoints } from "./series.js";
import { keepFresh } from "./tasks.js";

const RANGE_OPTIONS = ["from", "to", "last", "points"];

/** Returns the function that shows another query of the same incident. */
export function showIncident(main, { subject: id, query, signal }) {
  const [errors, heading, facts] = [errorBox(), element("h1.name", "Incident"), element("p.facts")];
  const [story, figures] = [element("div.story"), element("dl.figures")];
  const note = element("input", { placeholder: "A note for the others (optional)", "aria-label": "Note" });
  const actions = actionBar(note);
  actions.node.prepend(note);
  const card = element("section.card", { hidden: true }, story, figures, actions.node);
  const title = element(
    "div.bar.title",
    heading,
    copyButton("Copy link", () => location.href),
  );
  fill(main, element("div", element("a.back", { href: "#/" }, "← What is wrong now"), title, facts), errors, card);
  document.title = "Incident · shiftwatch";
  let history, related, compared;

  // No range at all means the incident's surroundings here, so the whole stream needs a word of its own.
  const look = (range) => navigate(Object.values(range).some(Boolean) ? range : { last: "all" });

  async function load(signal) {
    const incident = await request(incidentPath(id), { signal });
    const [path, link] = incident.group ? [groupPath, groupLink] : [streamPath, streamLink];
    const report = await request(path(incident.stream), { signal });
    const name = report.title || report.name;
    update(heading, element("a", { href: link(report.name), title: report.name }, breakable(name)));
    document.title = `${name}: ${incident.summary} · shiftwatch`;
    update(facts, incidentBadges([incident]), timeline(incident));
    update(story, element("p", sentence(incident)), incident.note && element("p.note.remark", incident.note));
    actions.show([incident]);
    card.hidden = false;
    if (!history) build(report.name, incident.group);
    const surroundings = { onset: incident.began, alarm: timeText(lastOf(incident, report)) };
    const ranged = RANGE_OPTIONS.some((option) => query[option]);
    await history.show(report, ranged ? query : surroundings, incident, signal);
    if (incident.group) return related.show(incident, signal);
    const { series } = history.chart;
    if (series && series !== compared) update(figures, await compare(incident, report, series, signal));
    compared = series;
    await related.show(incident, signal);
  }

  function build(name, isGroup) {
    history = (isGroup ? stackPanel : historyPanel)(name, look, signal);
    related = isGroup ? memberIncidentsPanel(signal) : relatedPanel(history.chart, signal);
    main.append(history.node, history.alarms);
    (isGroup ? main : history.node).append(related.node);
  }

  const refresh = keepFresh(signal, errors, 2000, ["incident", "preferences", "charts"], load);
  return (next) => {
    query = next;
    refresh();
  };
}

/** The time of the incident's last point. */
function lastOf(incident, report) {
  const ends = [report.last_time ?? incident.opened, incident.resolved].filter(Boolean).map(parseTime);
  return Math.max(began(incident), Math.min(...ends));
}

function timeline(incident) {
  const { acknowledged, resolved } = incident;
  const facts = [
    ["began ", element("b", moment(began(incident))), ", ", age(incident.began)],
    delay(incident) > 0 && `noticed after ${duration(delay(incident))}`,
    acknowledged && ["acknowledged ", age(acknowledged)],
    resolved && `resolved ${moment(parseTime(resolved))}`,
  ];
  return facts.map((fact) => fact && element("span", fact));
}

/**
 * Before and after: the levels that the first alarm gave, and the extremes of the readings, in the incident and for as
 * long before it. Where the level is not what changed, the extremes come first.
 */
async function compare(incident, report, { unit, byNumber }, signal) {
  if (incident.before == null || incident.after == null) return [];
  async function extremes(range) {
    const query = { ...rangeQuery(range), max_points: 2, watched: true };
    const { values } = await readPoints(report.name, query, signal);
    return [...new Set(values.sort((one, other) => one - other).map((value) => number(value)))].join(" to ");
  }
  const [start, end] = [began(incident), lastOf(incident, report)];
  const spans = [
    [start - Math.max(1, end - start), start],
    [start, incident.resolved ? end : null],
  ];
  const ranges = byNumber ? [] : await Promise.all(spans.map(extremes));
  const figures = levels(incident.before, incident.after).map((level, side) => {
    const [label, range] = [side ? "After" : "Before", ranges[side]];
    const levelHeld = ["spread", "stuck"].includes(incident.aspect);
    if (range && levelHeld) return figure(label, range, unit ? `readings in ${unit}` : "readings");
    return figure(label, withUnit(level, unit), range && `readings ${range}`);
  });
  const current = !incident.resolved && (report.input ?? "value") === "value";
  return [figures, current && figure("Last reading", lastReading(report), moment(parseTime(report.last_time)))];
}

const figure = (label, text, detail) =>
  element("div", element("dt", label), element("dd", element("b", text), element("small", detail)));
