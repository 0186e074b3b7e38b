// How alarms, changes and states read.

import { element } from "./dom.js";
import { ago, moment, parseTime } from "./format.js";

export const STATES = {
  incident: "Open incident",
  silent: "Silent",
  holding: "Off baseline",
  warming_up: "Warming up",
  watching: "Watching",
};
const ASPECTS = { joint: "Group", spread: "Noise", pattern: "Routine", extreme: "Notice" };
const RECENT = 15 * 6e4;

export const isNotice = (alarm) => alarm.aspect === "extreme";
export const isFault = (alarm) => !alarm.all_clear && !isNotice(alarm);
export const isRecentFault = (alarm) =>
  isFault(alarm) && !alarm.backfill && Date.now() - parseTime(alarm.time) < RECENT;

export function stateBadge({ state, status, detectors = [], incident }) {
  const warming = state === "warming_up" && Object.values(status).find((each) => each.state === state);
  const progress = warming && ` ${warming.seen}/${warming.needed}`;
  const limits = detectors.filter(({ kind }) => kind === "limit");
  const beyond = state === "holding" && limits.some(({ name }) => status[name].state === state);
  if (incident && !beyond && state !== "silent")
    return element("span.badge", { "data-state": "incident" }, STATES.incident);
  return element(
    "span.badge",
    { "data-state": incident ? "incident" : state },
    beyond ? "Beyond limit" : (STATES[state] ?? state),
    progress,
  );
}

/** What kind of thing happened, in a word or two. */
export function aspectName({ aspect, all_clear }) {
  return all_clear ? "All clear" : (ASPECTS[aspect] ?? aspect[0].toUpperCase() + aspect.slice(1));
}

/** An alarm's aspect and its sentence. */
export function sentence(alarm) {
  const type = alarm.all_clear ? "clear" : isNotice(alarm) ? "notice" : "fault";
  return element("span.sentence", element(`b.aspect.${type}`, aspectName(alarm)), " ", alarm.summary);
}

export function age(text) {
  return element("time", { datetime: text, title: moment(parseTime(text)) }, ago(parseTime(text)));
}

export function onset(alarm) {
  const word = alarm.kind === "silence" ? "last point" : alarm.all_clear ? "since" : "began";
  return `${word} ${moment(parseTime(alarm.change_time))}`;
}
