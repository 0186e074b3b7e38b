// The other streams whose incidents began with this one, under its chart and on its time axis.

import { request } from "./api.js";
import { breakable, button, element, update } from "./dom.js";
import { counted, duration, number } from "./format.js";
import { began, delay, streamTitle, tolerance } from "./incidents.js";
import { incidentLink } from "./links.js";
import { rangeQuery } from "./series.js";
import { Sparkline } from "./sparkline.js";

const FIRST_ROWS = 5;
const MORE_ROWS = 50;
// The server selects by the time of the first alarm, which comes after the onset.
const LONGEST_DELAY = 36e5;

export function relatedPanel(chart, pageSignal) {
  const [heading, list] = [element("h2"), element("ol")];
  const more = button("", () => ((room += MORE_ROWS), draw()), ".more");
  const node = element("div.related", { hidden: true }, heading, list, more);
  const rows = [];
  let own,
    others = [],
    capped,
    room = FIRST_ROWS;

  async function show(incident, signal) {
    const reach = Math.max(tolerance(incident), delay(incident));
    const range = [began(incident) - reach, began(incident) + reach + Math.max(reach, LONGEST_DELAY)];
    const { incidents, next } = await request("v1/incidents", { query: rangeQuery(range), signal });
    const distance = (other) => Math.abs(began(other) - began(incident));
    const near = (other) => other.stream !== incident.stream && distance(other) <= reach;
    const inOrder = (one, other) => distance(one) - distance(other) || one.stream.localeCompare(other.stream);
    [own, others, capped] = [incident, incidents.filter(near).sort(inOrder), Boolean(next)];
    draw();
  }

  function draw() {
    if (!own || !chart.plot) return;
    node.hidden = false;
    const count = new Set(others.map(({ stream }) => stream)).size;
    const moved = `${capped ? "At least " : ""}${counted(count, "other stream")} moved at that time`;
    update(heading, count ? moved : "No other incident began at that time");
    const { offsetLeft, offsetWidth } = chart.plot.over;
    node.style.setProperty("--axis-left", `${offsetLeft}px`);
    node.style.setProperty("--axis-width", `${offsetWidth}px`);
    const shown = others.slice(0, room);
    for (const { item } of rows.splice(shown.length)) item.remove();
    shown.forEach((other, place) => {
      const { label, sparkline } = (rows[place] ??= addRow());
      update(label, describe(other, own));
      sparkline.show(other, chart.series.byNumber ? null : chart.view);
    });
    more.hidden = others.length <= room;
    update(more, `Show more (${number(others.length - room)})`);
  }

  function addRow() {
    const [label, sparkline] = [element("p.heading"), new Sparkline(pageSignal)];
    return { label, sparkline, item: list.appendChild(element("li", label, sparkline.node)) };
  }

  chart.node.addEventListener("drawn", draw);
  return { node, show };
}

function describe(other, own) {
  const lead = began(own) - began(other);
  return [
    element("a.name", { href: incidentLink(other.id), title: other.stream }, breakable(streamTitle(other))),
    element("span", other.summary),
    Math.abs(lead) >= 1 && element("span.note", `${duration(Math.abs(lead))} ${lead > 0 ? "earlier" : "later"}`),
  ];
}
