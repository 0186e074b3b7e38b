// The chart. It only draws: a drag, a key or a button asks for another view through `onView`.

import { isNotice } from "./alarms.js";
import { element } from "./dom.js";
import { moment, number, withUnit } from "./format.js";
import { drawAlarms, drawIncidents, drawLimits, drawNotices, drawSegmentation, Pen } from "./marks.js";
import { isLocalTime } from "./preferences.js";
import { clamp } from "./series.js";
import uPlot from "./vendor/uPlot.esm.js";

const FONT = "12px system-ui, sans-serif";
const DAY = "\n{YYYY}-{MM}-{DD}";
// The least step between ticks, a tick's label, and what is added where the year, month, day, hour or minute turns.
const TIME_LABELS = [
  [31_536e6, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * 864e5, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [864e5, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [6e4, "{HH}:{mm}", DAY, null, DAY, null, null, null, 1],
  [1e3, "{HH}:{mm}:{ss}", DAY, null, DAY, null, null, null, 1],
  [1, "{ss}.{fff}", "\n{HH}:{mm}", null, "\n{HH}:{mm}", null, "\n{HH}:{mm}", null, 1],
];
const STACKED_AXIS = 68;
const WHOLE_STEPS = Array.from({ length: 10 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

export class Chart {
  layers = { alarms: [], preview: [], incidents: [], segmentation: null };
  readout = element("span.readout");
  node = element("div.chart", {
    tabindex: 0,
    role: "application",
    "aria-label": "Chart. The arrow keys move, plus and minus zoom, and 0 shows all.",
    onkeydown: (event) => this.#onKey(event),
  });

  /** Charts that are `stacked` have their axes in the same places, and only one of them needs `timeLabels`. */
  constructor(onView, signal, { stacked = false } = {}) {
    Object.assign(this, { onView, stacked });
    const resizing = new ResizeObserver(() => this.plot?.setSize(this.#size()));
    resizing.observe(this.node);
    addEventListener("preferences", () => this.plot && this.#build(), { signal });
    signal.addEventListener("abort", () => {
      resizing.disconnect();
      this.plot?.destroy();
    });
  }

  show(series, view, timeLabels = true) {
    const sameUnits = this.plot && this.series.byNumber === series.byNumber && this.series.unit === series.unit;
    const sameAxes = sameUnits && this.timeLabels === timeLabels;
    this.timeLabels = timeLabels;
    const margin = series.byNumber ? 1 : 1000;
    this.series = series;
    this.view = view[1] > view[0] ? view : [view[0] - margin, view[0] + margin];
    if (sameAxes) this.plot.setData([series.x, series.values]);
    else this.#build();
  }

  draw(layers) {
    Object.assign(this.layers, layers);
    this.plot?.redraw(false);
  }

  /** Scales the view about its middle, and moves it by a share of its width. */
  move(scale, share = 0) {
    if (!this.plot) return;
    const [[low, high], [first, last]] = [this.view, this.series.extent];
    const width = Math.max(2, (high - low) * scale);
    const start = clamp((low + high - width) / 2 + share * width, first, last - width);
    this.#ask(start, start + width);
  }

  #ask(low, high) {
    this.view = [Math.max(low, this.series.extent[0]), Math.min(high, this.series.extent[1])];
    this.show(this.series, this.view);
    this.onView(this.series.linkTo(low, high));
  }

  #onKey(event) {
    const moves = { ArrowLeft: [1, -0.25], ArrowRight: [1, 0.25], "+": [0.5], "=": [0.5], "-": [2] };
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "0") this.onView({});
    else if (moves[event.key]) this.move(...moves[event.key]);
    else return;
    event.preventDefault();
  }

  #size() {
    return { width: this.node.clientWidth, height: this.node.clientHeight };
  }

  #build() {
    const colours = palette(this.node);
    const { byNumber, unit, x, values } = this.series;
    const axis = {
      stroke: colours.muted,
      font: FONT,
      grid: { stroke: colours.line, width: 1 },
      ticks: { show: false },
    };
    const labels = (_, ticks) => ticks.map((tick) => number(tick, 12));
    const widest = (_, texts) => 16 + 7.5 * Math.max(2, ...(texts ?? []).map((text) => text.length));
    const options = {
      ...this.#size(),
      ms: 1,
      padding: [34, 12, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false }, bind: { dblclick: () => () => this.onView({}) } },
      tzDate: (time) => (isLocalTime() ? new Date(time) : uPlot.tzDate(new Date(time), "Etc/UTC")),
      scales: {
        x: { time: !byNumber, range: () => this.view },
        y: { range: (_, low, high) => padded(low, high, this.series.limits) },
      },
      axes: [
        {
          ...axis,
          space: 84,
          size: 44,
          ...(byNumber ? { values: labels, incrs: WHOLE_STEPS } : { values: TIME_LABELS }),
        },
        { ...axis, space: 32, values: labels, size: widest, label: unit || null, labelFont: FONT, labelSize: 16 },
      ],
      series: [{}, { stroke: colours.data, width: 1, points: { size: 4, fill: colours.data } }],
      hooks: { draw: [(plot) => this.#drawLayers(new Pen(plot, colours))], setCursor: [(plot) => this.#read(plot)] },
    };
    if (this.stacked) {
      Object.assign(options, { padding: [16, 12, this.timeLabels ? 0 : 6, 0] }).cursor.sync = { key: "stack" };
      Object.assign(options.axes[0], !this.timeLabels && { size: 0, values: () => [] });
      Object.assign(options.axes[1], { space: 18, size: STACKED_AXIS, label: null, values: shortLabels });
    }
    this.plot?.destroy();
    this.plot = new uPlot(options, [x, values], this.node);
    this.#zoomByDragging(this.plot);
  }

  #drawLayers(pen) {
    if (this.layers.segmentation) pen.veil();
    drawIncidents(pen, this.layers.incidents);
    drawLimits(pen, this.series.limits);
    for (const layer of ["alarms", "preview"]) {
      const notices = this.layers[layer].filter(({ alarm }) => isNotice(alarm));
      const alarms = this.layers[layer].filter(({ alarm }) => !isNotice(alarm));
      drawAlarms(pen, alarms, layer === "preview");
      drawNotices(pen, notices, layer === "preview");
    }
    if (this.layers.segmentation) drawSegmentation(pen, this.layers.segmentation);
    this.node.dataset.drawn = this.series.x.length;
    this.node.dispatchEvent(new Event("drawn"));
  }

  #read({ cursor: { idx: place } }) {
    const { byNumber, unit, x, values } = this.series;
    if (values[place] === undefined) return this.readout.replaceChildren();
    const where = byNumber ? `point ${number(x[place])}` : moment(x[place], true);
    this.readout.replaceChildren(`${where}  `, element("b", withUnit(number(values[place], 15), unit)));
  }

  /** uPlot's own dragging knows only the mouse. */
  #zoomByDragging(plot) {
    const { over } = plot;
    const across = (event) => clamp(event.clientX - over.getBoundingClientRect().left, 0, over.clientWidth);
    const mark = (left, width) => plot.setSelect({ left, width, top: 0, height: over.clientHeight }, false);
    let start = null;
    over.onpointerdown = (event) => {
      if (event.button) return;
      start = across(event);
      over.setPointerCapture(event.pointerId);
    };
    over.onpointermove = (event) => {
      if (start !== null) mark(Math.min(start, across(event)), Math.abs(across(event) - start));
    };
    over.onpointerup = over.onpointercancel = (event) => {
      const ends = [start, across(event)].sort((one, other) => one - other);
      const dragged = start !== null && event.type === "pointerup" && ends[1] - ends[0] > 8;
      start = null;
      mark(0, 0);
      if (dragged) this.#ask(...ends.map((end) => plot.posToVal(end, "x")));
    };
  }
}

/** Labels that fit a stacked chart's axis. */
function shortLabels(_, ticks) {
  const full = ticks.map((tick) => number(tick, 12));
  if (full.every((text) => text.length <= 8)) return full;
  const notation = ticks.every((tick) => !tick || (Math.abs(tick) >= 1 && Math.abs(tick) < 1e15)) ? "compact" : "scientific";
  return ticks.map((tick) => tick.toLocaleString("en-US", { notation, maximumSignificantDigits: 4 }));
}

/** The data's range with a margin. It takes in a limit, unless that would crush the data. */
function padded(least, most, limits) {
  if (least == null) return [0, 1];
  const reach = 2 * (most - least) || Infinity;
  const near = limits.filter((limit) => limit >= least - reach && limit <= most + reach);
  const [low, high] = [Math.min(least, ...near), Math.max(most, ...near)];
  const margin = (high - low || Math.abs(high) || 1) * 0.08;
  return [low - margin, high + margin];
}

/** The style sheet's colours in the current theme, in a form that a canvas takes. */
function palette(parent) {
  const probe = parent.appendChild(element("span"));
  const colours = {};
  for (const name of ["data", "alarm", "good", "notice", "limit", "fit", "preview", "muted", "line", "card"]) {
    probe.style.color = `var(--${name})`;
    colours[name] = getComputedStyle(probe).color;
  }
  probe.remove();
  return colours;
}
