// A small chart of a stream about its incident. It reads its points only while it is on the screen.

import { request, streamPath } from "./api.js";
import { element, fill } from "./dom.js";
import { parseTime } from "./format.js";
import { began } from "./incidents.js";
import { clamp, isCrowded, rangeQuery, readPoints } from "./series.js";

const POINTS_BEFORE = 30;
const FRESH_FOR = 10_000;

/** For a group, the likeliest cause. */
const drawnStream = (incident) => incident.members?.[0].stream ?? incident.stream;

const sparklines = new WeakMap();
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) sparklines.get(target).setVisible(isIntersecting);
});

export class Sparkline {
  node = element("div.sparkline", { "aria-hidden": "true" });
  #visible = false;
  #loaded = {};

  constructor(signal) {
    this.signal = signal;
    sparklines.set(this.node, this);
    watcher.observe(this.node);
  }

  setVisible(visible) {
    this.#visible = visible;
    this.#refresh();
  }

  /** `view` is the times at the two edges. With none, it shows the incident and what came before it. */
  show(incident, view) {
    Object.assign(this, { incident, view });
    this.#refresh();
  }

  async #refresh() {
    const { incident, view, signal } = this;
    const version = JSON.stringify([incident?.id, incident?.resolved, view]);
    const fresh = version === this.#loaded.version && performance.now() - this.#loaded.at < FRESH_FOR;
    if (!incident || !this.#visible || fresh) return;
    const loading = (this.#loaded = { version, at: performance.now() });
    try {
      const [from, to] = view ?? (await surroundings(incident, signal));
      const max_points = Math.max(100, Math.ceil(this.node.clientWidth));
      const query = { ...rangeQuery([from, to + 1]), max_points, watched: true };
      const points = await readPoints(drawnStream(incident), query, signal);
      if (loading === this.#loaded)
        fill(this.node, drawing(points, view ?? [points.times[0], to], incident, !view && isCrowded(points.times)));
    } catch {
      // The last drawing stays until the next try. The view's own requests report a server that is down.
    }
  }
}

/** As long before the incident as it has lasted, and at least some points. */
async function surroundings(incident, signal) {
  const { count, last_time } = await request(streamPath(drawnStream(incident)), { signal });
  const [first] = (await readPoints(drawnStream(incident), { limit: 1 }, signal)).times;
  const [start, last] = [began(incident), parseTime(last_time)];
  const end = incident.resolved ? Math.min(last, parseTime(incident.resolved)) : last;
  const margin = Math.max(end - start, (POINTS_BEFORE * (last - first)) / count);
  const lead = incident.aspect === "pattern" ? 6 * margin : margin; // a routine shows only over a longer time
  const latest = incident.aspect === "silence" && !incident.resolved ? last + margin / 2 : last;
  return [Math.max(first, start - lead), incident.resolved ? Math.min(last, end + margin / 2) : latest];
}

function drawing({ times, values }, [low, high], incident, byNumber) {
  const across = (time) => clamp((100 * (time - low)) / (high - low || 1), 0, 100);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const vertices = values.map((value, place) => [
    byNumber ? (100 * place) / (values.length - 1) : across(times[place]),
    most > least ? 92 - (84 * (value - least)) / (most - least) : 50,
  ]);
  const [start, end] = [across(began(incident)), incident.resolved ? across(parseTime(incident.resolved)) : 100];
  const chart = shape("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" });
  if (!byNumber && values.length)
    chart.append(shape("rect", { x: start, width: Math.max(0, end - start), height: 100 }));
  chart.append(shape("polyline", { points: vertices.join(" ") }));
  return chart;
}

function shape(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}
