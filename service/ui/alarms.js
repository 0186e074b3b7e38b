// How alarms, changes and states read.

import { element } from "./dom.js";
import { ago, duration, levels, moment, parseTime, signed } from "./format.js";

const STATES = { watching: "Watching", warming_up: "Warming up", holding: "Off baseline", silent: "Silent" };
const RECENT = 15 * 6e4;

export const isRecent = (alarm) => Date.now() - parseTime(alarm.time) < RECENT;

export function stateBadge({ state, status }) {
  const warming = state === "warming_up" && Object.values(status).find((each) => each.state === state);
  const progress = warming && ` ${warming.seen}/${warming.needed}`;
  return element("span.badge", { "data-state": state }, STATES[state] ?? state, progress);
}

/** What changed, and by how much. */
export function shift({ kind, direction, before, after, statistic }) {
  if (kind === "silence") {
    const words = direction === "down" ? "Went silent" : `Back after ${duration(statistic * 1000)}`;
    return element("span.shift", element("b.silence", words));
  }
  const way = direction ?? (after >= before ? "up" : "down");
  const size = element(`b.${way}`, `${way === "up" ? "▲" : "▼"} ${signed(after - before)}`);
  return element("span.shift", size, " ", element("span", levels(before, after)));
}

export function age(text) {
  return element("time", { datetime: text, title: moment(parseTime(text)) }, ago(parseTime(text)));
}

export const onset = (alarm) =>
  `${alarm.kind === "silence" ? "last point" : "began"} ${moment(parseTime(alarm.change_time))}`;
