// The segmentation of the range in view, with a slider for the number of changes.

import { button, element, errorBox, table, update } from "./dom.js";
import { counted, levels, moment, number, signed } from "./format.js";
import { Latest } from "./tasks.js";

const LISTED = 100;
const SLOW = "Still looking. A long range takes a while, and so does a new server’s first.";

/** `wanted` is the link's `changes`: nothing, "auto" or a number. `onWanted` asks for another. */
export function changesPanel(name, chart, onWanted, signal) {
  const [errors, summary, details] = [errorBox(), element("span.note", { role: "status" }), element("div.scroll")];
  const slider = element("input", { type: "range", min: 0, max: 20, value: 0, "aria-label": "Number of changes" });
  const count = element("output");
  const find = button("Find changes", () => onWanted("auto"), ".primary");
  const hide = button("Hide", () => onWanted(null));
  const automatic = button("Automatic", () => onWanted("auto"));
  const controls = element("div.bar.slider", element("label", "Number", slider, count), automatic);
  const node = element("section.card.changes", element("div.bar", element("h2", "Changes"), summary, find, hide));
  const working = new Latest(signal, errors);
  let analysed;
  let due = 0;
  node.append(controls, errors, details);
  slider.addEventListener("input", () => (count.value = slider.value));
  slider.addEventListener("change", () => onWanted(slider.value));

  function present(series, result) {
    chart.draw({ segmentation: result });
    update(summary, result ? `${counted(result.changes.length, "change")} in ${counted(result.n, "point")}` : "");
    update(details, result && describe(series, result));
  }

  function setSlider(value, points) {
    slider.max = Math.max(value, Math.min(points - 1, Math.max(slider.max, value + 5)));
    slider.value = count.value = value;
  }

  /** `moved` says that the user changed something. New points alone are analysed only now and then. */
  async function show(series, wanted, moved) {
    const fixed = /^\d+$/.test(wanted);
    const pressed = document.activeElement;
    find.hidden = Boolean(wanted);
    hide.hidden = controls.hidden = !wanted;
    automatic.setAttribute("aria-pressed", !fixed);
    if (pressed.hidden) (wanted ? hide : find).focus();
    if (!wanted) {
      working.cancel();
      errors.report(null);
      return present(series, null);
    }
    const outdated = series !== analysed && series?.following && !working.busy && performance.now() >= due;
    if (!series || !(moved || outdated)) return;
    analysed = series;
    if (moved) update(summary, "Looking…");
    if (moved && fixed) setSlider(Number(wanted), Infinity);
    const started = performance.now();
    await working.run(async (signal) => {
      const patience = moved && setTimeout(() => signal.aborted || update(summary, SLOW), 5000);
      try {
        const result = await series.segment(name, fixed ? { n_changes: Number(wanted) } : {}, signal);
        if (moved || !slider.matches(":active")) setSlider(result.changes.length, result.n);
        present(series, result);
      } catch (error) {
        if (!signal.aborted) present(series, null);
        throw error;
      } finally {
        clearTimeout(patience);
      }
    });
    due = performance.now() + Math.max(3000, 10 * (performance.now() - started));
  }

  return { node, show };
}

function shift({ before, after }, unit) {
  const size = element("b", `${after >= before ? "▲" : "▼"} ${signed(after - before)}`);
  return element("span.shift", size, " ", element("span", levels(before, after).join(" → "), unit && ` ${unit}`));
}

function describe(series, { changes, segments, warnings, xOf, exact }) {
  const where = (index) => (series.byNumber ? `point ${number(xOf(index))}` : moment(xOf(index)));
  const trend = ({ slope }) => (slope ? signed(slope) : "flat");
  const sloped = segments.some(({ slope }) => slope);
  const rows = changes.slice(0, LISTED).map((change, place) => {
    const [first, last] = [where(change.interval[0]), where(change.interval[1] - 1)];
    const sameDay = !series.byNumber && last.length > 10 && first.slice(0, 11) === last.slice(0, 11);
    const interval = first === last ? first : `${first} to ${sameDay ? last.slice(11) : last}`;
    const [left, right] = segments.slice(place, place + 2);
    const onlyTurns = (left.slope || right.slope) && Math.abs(change.after - change.before) < left.sd / 4;
    const level = onlyTurns ? `Turns at ${number(change.after)}` : shift(change, series.unit);
    const cells = [where(change.index), level, element("span.note", exact ? "" : "about ", interval)];
    return sloped ? [...cells, `${trend(left)} → ${trend(right)}`] : cells;
  });
  const headings = ["When", "Level", "95% interval", ...(sloped ? ["Slope per point"] : [])];
  return [
    warnings.map((warning) => element("p.warning", warning)),
    rows.length > 0 && table("", headings, rows),
    changes.length > LISTED && element("p.note", `These are the first ${LISTED}. Zoom in for the others.`),
  ];
}
