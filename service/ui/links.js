// The address after "#" holds all that a view shows, so any view can be shared. It never holds the key.

import { queryText } from "./api.js";

export const streamLink = (name, query = {}) => `#/streams/${encodeURIComponent(name)}${queryText(query)}`;
export const groupLink = (name, query = {}) => `#/groups/${encodeURIComponent(name)}${queryText(query)}`;
export const listLink = (query = {}) => `#/streams${queryText(query)}`;
export const incidentLink = (id) => `#/incidents/${encodeURIComponent(id)}`;
export const alarmLink = (alarm) =>
  (alarm.group ? groupLink : streamLink)(alarm.stream, { onset: alarm.change_time, alarm: alarm.time });

/** The present view with another query. */
export const withQuery = (query) => `${location.hash.split("?")[0] || "#/"}${queryText(query)}`;

/** Shows the present view with another query, also when the address has that one already. */
export function navigate(query) {
  if (withQuery(query) !== location.hash) history.pushState(null, "", withQuery(query));
  dispatchEvent(new Event("hashchange"));
}

/** The `view` that the address names, the `subject` of a stream's, a group's or an incident's page, and the `query`. */
export function currentLink() {
  const [, section, subject, search] = /^(?:#\/(streams|groups|incidents)(?:\/([^?]+))?)?[^?]*(.*)$/.exec(location.hash);
  const query = Object.fromEntries(new URLSearchParams(search));
  if (!subject) return { view: { streams: "list", groups: "groups" }[section] ?? "home", query };
  const view = section.slice(0, -1);
  try {
    return { view, subject: decodeURIComponent(subject), query };
  } catch {
    return { view, subject, query }; // typed by hand, with a bare "%"
  }
}
