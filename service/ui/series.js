// The points in view, and where times, alarms and indexes lie among them.
//
// The x axis is time. Where many points share a time, as a batch without times does, it is the point's number.

import { request, streamPath } from "./api.js";
import { parseTime, timeText } from "./format.js";

const DRAWN = 2000;
const MOST_BY_NUMBER = 250_000;
const MOST_PLACED_EXACTLY = 50_000;
const MICROSECOND = 0.001;
const SPANS = { m: 6e4, h: 36e5, d: 864e5 };

/** How many of the sorted `items` are below `value`. */
export function rank(items, value) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export async function readPoints(name, query, signal) {
  const { times, values } = await request(streamPath(name, "observations"), { query, signal });
  return { times: times.map(parseTime), values };
}

/** The times that a link asks for, as [from, to]. Null is an open end. */
export function timeRange(query, report, first) {
  const last = parseTime(report.last_time);
  const given = (text) => (Number.isFinite(parseTime(text)) ? parseTime(text) : null);
  const recent = /^(\d+)([mhd])$/.exec(query.last);
  if (recent) return [Math.max(first, last - recent[1] * SPANS[recent[2]]), null];
  const [began, raised] = [given(query.onset), given(query.alarm)];
  if (query.from || query.to || began === null || raised === null) return [given(query.from), given(query.to)];
  const margin = Math.max(1, 2 * (raised - began), (200 * (last - first)) / report.count);
  const [from, to] = [Math.floor(Math.min(began, last) - margin), Math.ceil(raised + margin)];
  return [from > first ? from : null, to <= last ? to : null];
}

export const rangeQuery = ([from, to]) => ({
  from: from === null ? null : timeText(from),
  to: to === null ? null : timeText(to),
});

/** The points that detectors see, with their `unit` and the `limits` that are set on them. */
export async function loadSeries(report, query, first, signal) {
  return described(await readSeries(report, query, first, signal), report);
}

/** The same for one of several streams that share a time axis, whose ends are `extent`. */
export async function loadOnAxis(report, range, extent, signal) {
  const points = await readPoints(report.name, { ...rangeQuery(range), max_points: DRAWN, watched: true }, signal);
  return described(new ByTime(points, range, extent), report);
}

function described(series, { input, detectors, unit }) {
  const perSecond = (input === "rate" || input === "slope") && unit && !unit.endsWith("/s");
  const limits = detectors.flatMap(({ above, below }) => [above, below]).filter((limit) => limit != null);
  const circular = input === "angle";
  return Object.assign(series, {
    unit: perSecond ? `${unit}/s` : unit,
    limits: circular ? limits.map((limit) => ((limit % 360) + 360) % 360) : limits,
    circular,
  });
}

async function readSeries(report, query, first, signal) {
  const numbers = /^(\d+)-(\d+)$/.exec(query.points)?.slice(1).map(Number);
  const range = numbers ? [null, null] : timeRange(query, report, first);
  const read = (options) => readPoints(report.name, { ...options, watched: true }, signal);
  const thinned = await read({ ...rangeQuery(range), max_points: DRAWN });
  const whole = range.every((end) => end === null);
  if (numbers || isCrowded(thinned.times)) {
    if (whole && thinned.times.length === report.count) return new ByNumber(thinned, report.count, range, numbers);
    if (report.count <= MOST_BY_NUMBER) {
      const all = await read({ limit: MOST_BY_NUMBER });
      return new ByNumber(all, all.times.length, range, numbers);
    }
    if (whole) return new ByNumber(thinned, report.count, range, numbers);
  }
  return new ByTime(thinned, range, [first, parseTime(report.last_time)]);
}

export function isCrowded(times) {
  const run = Math.max(4, Math.floor(times.length / 50));
  return times.some((time, place) => time === times[place + run]);
}

class ByTime {
  constructor({ times, values }, range, extent) {
    Object.assign(this, { times, values, range, x: times });
    this.extent = [extent[0], Math.max(extent[1], times.at(-1) ?? -Infinity)];
    this.view = [range[0] ?? this.extent[0], range[1] ?? this.extent[1]];
    this.following = range[1] === null;
    // Exactly the points that were read, whatever has arrived since.
    this.span = rangeQuery(times.length ? [times[0], times.at(-1) + MICROSECOND] : range);
    if (times.length && times.at(-1) + MICROSECOND === times.at(-1)) this.span.to = timeText(times.at(-1) + 1);
  }

  /** The link's query for a view. An end that reaches the data's stays open, and so follows new points. */
  linkTo(low, high) {
    const [from, to] = [Math.floor(low), Math.ceil(high)];
    return rangeQuery([from > this.extent[0] ? from : null, to < this.extent[1] ? to : null]);
  }

  place(time) {
    return parseTime(time);
  }

  /** The segmentation of the view, and the x of each of its indexes: exact, unless the range is long. */
  async segment(name, options, signal) {
    const result = await request(streamPath(name, "segmentation"), { json: { ...options, ...this.span }, signal });
    const indexes = [0, ...result.changes.map((change) => change.index), result.n - 1];
    const times = [this.x[0], ...result.changes.map((change) => parseTime(change.time)), this.x.at(-1)];
    const between = (index) => {
      const next = clamp(rank(indexes, index), 1, indexes.length - 1);
      const share = (index - indexes[next - 1]) / (indexes[next] - indexes[next - 1] || 1);
      return times[next - 1] + share * (times[next] - times[next - 1]);
    };
    const worthReading = result.n > this.x.length && result.n <= MOST_PLACED_EXACTLY;
    const all = worthReading ? (await readPoints(name, { ...this.span, watched: true }, signal)).times : this.x;
    const exact = result.n === all.length;
    return { ...result, exact, xOf: exact ? (index) => all[index] : between };
  }
}

/** Holds the whole stream. If that is too long it is thinned, and the numbers of the points are approximate. */
class ByNumber {
  byNumber = true;
  range = [null, null];
  span = {};

  constructor({ times, values }, count, [from, to], numbers) {
    Object.assign(this, { times, values, extent: [0, count - 1], thinned: times.length < count });
    this.x = times.map((_, place) => Math.round((place * (count - 1)) / (times.length - 1 || 1)));
    const [start, end] = numbers ?? [from === null ? 0 : rank(times, from), to === null ? count : rank(times, to)];
    this.view = [clamp(start, 0, count - 1), clamp(end - 1, 0, count - 1)];
    this.following = !numbers && to === null;
  }

  linkTo(low, high) {
    const [start, last] = [Math.max(0, Math.floor(low)), Math.min(this.extent[1], Math.ceil(high))];
    return start === 0 && last === this.extent[1] ? {} : { points: `${start}-${last + 1}` };
  }

  /** Late and expired points put a live index out of step with the history, so the time has the last word. */
  place(text, index) {
    const time = parseTime(text);
    const [start, end] = [rank(this.times, time), rank(this.times, time + MICROSECOND / 2)];
    if (this.thinned) return clamp(index, this.x[start - 1] ?? 0, this.x[end] ?? this.extent[1]);
    if (end === 0) return -1;
    return end > start ? clamp(index, start, end - 1) : start - 1;
  }

  async segment(name, options, signal) {
    const start = this.thinned ? 0 : this.view[0];
    const [path, json] = this.thinned
      ? [streamPath(name, "segmentation"), options]
      : ["v1/segmentation", { ...options, values: this.values.slice(start, this.view[1] + 1) }];
    return { ...(await request(path, { json, signal })), exact: true, xOf: (index) => start + index };
  }
}
