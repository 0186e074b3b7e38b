// What is drawn on the chart besides the data: incidents, alarms with their onsets, notices, limits and a segmentation.

const VERTICES_OF_A_SLOPE = 200;

/** Draws in the data's x and the screen's pixels. */
export class Pen {
  constructor(plot, colours) {
    Object.assign(this, { plot, colours, context: plot.ctx, box: plot.bbox, unit: devicePixelRatio });
  }

  x(value) {
    const { left, width } = this.box;
    return Math.max(left - width, Math.min(left + 2 * width, this.plot.valToPos(value, "x", true)));
  }

  y(value) {
    return this.plot.valToPos(value, "y", true);
  }

  /** Runs `draw` in one colour, kept within the plot and the strip above it. */
  with(colour, draw) {
    const { context, box, unit } = this;
    context.save();
    context.beginPath();
    context.rect(box.left - 6 * unit, 0, box.width + 12 * unit, box.top + box.height);
    context.clip();
    context.fillStyle = context.strokeStyle = this.colours[colour];
    draw();
    context.restore();
  }

  /** Fades what is drawn so far, for what follows to stand out. */
  veil() {
    this.with("card", () => {
      this.context.globalAlpha = 0.3;
      this.context.fillRect(this.box.left, this.box.top, this.box.width + this.unit, this.box.height);
    });
  }

  band(low, high, opacity = 0.14) {
    const { context, box } = this;
    context.globalAlpha = opacity;
    context.fillRect(this.x(low), box.top, this.x(high) - this.x(low), box.height);
    context.globalAlpha = 1;
  }

  path(points, width, dashes = []) {
    const { context, unit } = this;
    context.beginPath();
    for (const point of points) context.lineTo(...point);
    context.lineWidth = width * unit;
    context.setLineDash(dashes.map((length) => length * unit));
    context.stroke();
  }

  upright(value, width, dashes) {
    const x = Math.round(this.x(value));
    this.path(
      [
        [x, this.box.top],
        [x, this.box.top + this.box.height],
      ],
      width,
      dashes,
    );
  }
}

/** `marks` are alarms with a `label` and their places, `start` and `end`. A preview's are drawn in a row of their own. */
export function drawAlarms(pen, marks, preview = false) {
  const { context, box, unit } = pen;
  const y = box.top - (preview ? 24 : 8) * unit;
  let taken = -Infinity;
  for (const [place, { alarm, label, start, end, chosen, shaded }] of marks.entries()) {
    const x = pen.x(end);
    if (x - taken < unit) continue;
    taken = x;
    const colour = alarm.all_clear ? "good" : alarm.kind === "silence" ? "muted" : "alarm";
    pen.with(preview ? "preview" : colour, () => {
      if (!alarm.all_clear) {
        if (!shaded) pen.band(start, end);
        pen.upright(start, 1, [4, 3]);
      }
      pen.upright(end, chosen ? 2.5 : 1);
      const tip = (alarm.direction === "up" ? -5 : 5) * unit;
      context.beginPath();
      for (const corner of [
        [x, y + tip],
        [x - 5 * unit, y - tip],
        [x + 5 * unit, y - tip],
      ])
        if (alarm.direction) context.lineTo(...corner);
      context.fill();

      context.font = `600 ${12 * unit}px system-ui, sans-serif`;
      context.textBaseline = "middle";
      context.textAlign = "left";
      const width = context.measureText(label).width + 9 * unit;
      const right = marks[place + 1] ? pen.x(marks[place + 1].end) - 8 * unit : box.left + box.width;
      const left = marks[place - 1] ? pen.x(marks[place - 1].end) + 70 * unit : box.left;
      if (x + width < right) context.fillText(label, x + 9 * unit, y);
      else if (x - width > left) context.fillText(label, x - width, y);
    });
  }
}

/** A ring about each notice's reading. */
export function drawNotices(pen, marks, preview) {
  const { context, unit } = pen;
  pen.with(preview ? "preview" : "notice", () => {
    for (const { alarm, end, chosen } of marks) {
      context.beginPath();
      context.arc(pen.x(end), pen.y(alarm.after), (preview ? 8 : 5) * unit, 0, 2 * Math.PI);
      context.lineWidth = (chosen ? 3 : 2) * unit;
      context.stroke();
    }
  });
}

export function drawIncidents(pen, spans) {
  const { min, max } = pen.plot.scales.x;
  pen.with("alarm", () => spans.forEach(({ start, end }) => pen.band(Math.max(start, min), Math.min(end, max), 0.1)));
}

export function drawLimits(pen, limits) {
  const { left, top, width } = pen.box;
  pen.with("limit", () => {
    for (const y of limits.map((limit) => Math.round(pen.y(limit))).filter((y) => y >= top)) {
      const ends = [left, left + width].map((x) => [x, y]);
      pen.path(ends, 2, [8, 5]);
    }
  });
}

export function drawSegmentation(pen, { changes, segments, xOf }) {
  pen.with("fit", () => {
    for (const { index, interval } of changes) {
      pen.band(xOf(interval[0]), xOf(interval[1] - 1));
      pen.upright(xOf(index), 1, [2, 3]);
    }
    for (const { start, end, mean, slope } of segments) {
      // A slope is per point, so it bends where the points are unevenly spaced.
      const step = slope ? Math.ceil((end - start) / VERTICES_OF_A_SLOPE) : end - start;
      const indexes = Array.from({ length: Math.ceil((end - start) / step) }, (_, count) => start + count * step);
      const level = (index) => mean + (slope ?? 0) * (index - (start + end - 1) / 2);
      const point = (index) => [pen.plot.valToPos(xOf(index), "x", true), pen.y(level(index))];
      pen.path([...indexes, end - 1].map(point), 2.5);
    }
  });
}
