// A stream's page: its history, kept live, with its open incident, changes and settings.

import { age, stateBadge } from "./alarms.js";
import { request, streamPath } from "./api.js";
import { changesPanel } from "./changes.js";
import { breakable, button, copyButton, element, errorBox, fill, update } from "./dom.js";
import { counted, lastReading } from "./format.js";
import { historyPanel } from "./history.js";
import { incidentRows } from "./incident_rows.js";
import { listLink, navigate } from "./links.js";
import { askToMute } from "./mutes.js";
import { settingsPanel } from "./settings.js";
import { Latest, repeat } from "./tasks.js";
import { takeReceipt } from "./upload.js";

const INPUTS = { rate: "drawn as its rise a second", slope: "drawn as its change a second" };

/** Returns the function that shows another query of the same stream. */
export function showStream(main, { subject: name, query, signal }) {
  const [errors, facts, heading] = [errorBox(), element("p.facts"), element("h1.name", breakable(name))];
  const receipt = element("div", takeReceipt(name));
  const loading = new Latest(signal, errors);
  const history = historyPanel(name, (range) => navigate({ ...range, changes: query.changes }), signal);
  const changes = changesPanel(name, history.chart, (wanted) => navigate({ ...query, changes: wanted }), signal);
  const settings = settingsPanel(name, history.chart, history.preview, signal);
  const incidents = incidentRows(signal, { nameless: true });
  const trouble = element("section.card", { hidden: true, "aria-label": "Open incident" }, incidents.node);
  const body = element("div.stack", { hidden: true }, history.node, changes.node, history.alarms, settings.node);
  const mute = button("Mute…", () => askToMute([name]));
  const title = element(
    "div.bar.title",
    heading,
    element(
      "div.bar",
      mute,
      copyButton("Copy link", () => location.href),
    ),
  );
  const back = element("a.back", { href: listLink() }, "← Streams");
  fill(main, element("div", back, title, facts), receipt, errors, trouble, body);
  document.title = `${name} · shiftwatch`;
  let moved = true;

  function go(next) {
    const news = takeReceipt(name);
    if (news) fill(receipt, news);
    query = next;
    moved = true;
    load();
  }

  const load = () =>
    loading.run(async (signal) => {
      const report = await request(streamPath(name), { signal });
      update(heading, breakable(report.title || name));
      document.title = `${report.title || name} · shiftwatch`;
      update(facts, describe(report));
      [body.hidden, trouble.hidden] = [false, !report.incident];
      incidents.show(report.incident ? [[report.incident]] : []);
      await history.show(report, query, report.incident, signal);
      changes.show(history.chart.series, query.changes, moved);
      moved = false;
    });

  changes.show(null, query.changes, true);
  addEventListener("preferences", () => go(query), { signal });
  addEventListener("alarm", ({ detail }) => detail.stream === name && !loading.busy && load(), { signal });
  repeat(signal, 1000, () => loading.busy || load());
  return go;
}

function describe(report) {
  const last = report.last_time && ["last ", element("b", lastReading(report)), ", ", age(report.last_time)];
  const name = report.title && element("span.name", breakable(report.name));
  const facts = [name, counted(report.count, "point"), last, INPUTS[report.input]];
  return [stateBadge(report), ...facts.map((fact) => fact && element("span", fact))];
}
