// The address after "#" holds all that a view shows, so any view can be shared. It never holds the key.

import { queryText } from "./api.js";

export const streamLink = (name, query = {}) => `#/streams/${encodeURIComponent(name)}${queryText(query)}`;
export const listLink = (query = {}) => `#/${queryText(query)}`;
export const alarmLink = (alarm) => streamLink(alarm.stream, { onset: alarm.change_time, alarm: alarm.time });

export function currentLink() {
  const [, name, search] = /^(?:#\/streams\/([^?]+))?[^?]*(.*)$/.exec(location.hash);
  const query = Object.fromEntries(new URLSearchParams(search));
  try {
    return { name: name && decodeURIComponent(name), query };
  } catch {
    return { name, query }; // typed by hand, with a bare "%"
  }
}
