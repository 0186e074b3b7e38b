// Times and numbers. In the page a time is milliseconds since 1970, with the microseconds as a fraction.

import { isLocalTime } from "./preferences.js";

const UNITS = [
  ["y", 31_536e6],
  ["d", 864e5],
  ["h", 36e5],
  ["min", 6e4],
  ["s", 1e3],
  ["ms", 1],
];

const magnitude = (value) => Math.floor(Math.log10(Math.abs(value)));

export function parseTime(text) {
  const fraction = /\.\d{3}(\d+)/.exec(text);
  return Date.parse(text) + (fraction ? Number(`0.${fraction[1]}`) : 0);
}

/** RFC 3339, exact to the microsecond. */
export function timeText(time) {
  const micros = Math.min(999, Math.round((time - Math.floor(time)) * 1000));
  const text = new Date(Math.floor(time)).toISOString();
  return micros ? text.replace("Z", `${String(micros).padStart(3, "0")}Z`) : text.replace(".000Z", "Z");
}

/** A time in the chosen zone. Midnight is just its date. */
export function moment(time, exact = false) {
  const offset = isLocalTime() ? new Date(time).getTimezoneOffset() * 6e4 : 0;
  const text = new Date(Math.floor(time) - offset).toISOString().replace("T", " ");
  return text
    .slice(0, exact ? 23 : 19)
    .replace(/\.000$/, "")
    .replace(/ 00:00:00$/, "");
}

export function duration(milliseconds) {
  const [unit, size] = UNITS.find(([, each]) => milliseconds >= each) ?? UNITS.at(-1);
  const amount = milliseconds / size;
  return `${Number(amount.toFixed(amount < 10 ? 1 : 0))} ${unit}`;
}

export function ago(time) {
  const age = Date.now() - time;
  if (age < 5000) return "just now";
  const [unit, size] = UNITS.find(([, each]) => age >= each);
  return `${Math.floor(age / size)} ${unit} ago`;
}

export function number(value, digits = 4) {
  if (value == null) return "–";
  const size = Math.abs(value);
  const notation = size >= 1e15 || (size > 0 && size < 1e-5) ? "scientific" : "standard";
  const whole = notation === "standard" && size >= 1 ? magnitude(size) + 1 : 1;
  const options = { notation, maximumSignificantDigits: Math.min(17, Math.max(digits, whole)) };
  return (value || 0).toLocaleString("en-US", options).replaceAll("-", "−");
}

export const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
export const lastReading = ({ last_value, unit }) => withUnit(number(last_value, 6), last_value != null && unit);
export const signed = (value) => (value > 0 ? "+" : "") + number(value, 3);
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Two levels, rounded at the same place as their difference is. */
export function levels(before, after) {
  const place = Math.min(0, magnitude(after - before || after || 1) - 2);
  const rounded = (level) => {
    const digits = magnitude(level) - place + 1;
    return digits < 1 ? "0" : number(level, Math.abs(level) < 1e15 ? digits : 4);
  };
  return [rounded(before), rounded(after)];
}
