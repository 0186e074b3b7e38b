// The list of streams, and the welcome when there are none.

import { age, isRecentFault, sentence, stateBadge, STATES } from "./alarms.js";
import { request } from "./api.js";
import { breakable, button, copyButton, element, errorBox, fill, table, update } from "./dom.js";
import { lastReading } from "./format.js";
import { alarmLink, incidentLink, listLink, streamLink, withQuery } from "./links.js";
import { storedKey } from "./preferences.js";
import { Latest, repeat } from "./tasks.js";
import { pickFile } from "./upload.js";

const PAGE = 25;
const HEADINGS = ["Stream", "State", "Last value", "Last alarm"];

export function showList(main, { query, signal }) {
  fill(main, listPanel(query, signal));
  document.title = "Streams · shiftwatch";
}

/** `onEmpty` is told whether the server has no streams at all. Without it, the list is a page of its own. */
export function listPanel(query, signal, onEmpty) {
  const [errors, rows, pages] = [errorBox(), element("div"), element("nav.pages", { "aria-label": "Pages" })];
  const controls = {
    search: element("input", { type: "search", placeholder: "Search", "aria-label": "Search streams" }),
    state: menu("State", { "": "Any state", ...STATES }),
    sort: menu("Order", { "": "Worst first", name: "By name" }),
  };
  const bar = element("div.bar", element(onEmpty ? "h2" : "h1", "Streams"), button("Add a file", pickFile));
  const filters = element("div.bar.filters", { oninput }, Object.values(controls));
  const [card, empty] = [element("section.card", { hidden: true }, bar, filters, rows, pages), welcome()];
  const loading = new Latest(signal, errors);

  const load = () =>
    loading.run(async (signal) => {
      const { search, state, sort, after } = query;
      const options = { search, state, sort: sort ?? "state", cursor: after, limit: PAGE };
      const { streams, next } = await request("v1/streams", { query: options, signal });
      card.hidden = !streams.length && !search && !state && !after;
      empty.hidden = !card.hidden;
      onEmpty?.(card.hidden);
      const nothing = element("p.note", after ? "No more." : "No stream matches.");
      update(rows, streams.length ? table(".streams", HEADINGS, streams.map(row)) : nothing);
      const page = (label, after) => element("a.button", { href: listLink({ ...query, after }) }, label);
      update(pages, after && page("First page"), next && page("Next page", next));
    });

  function oninput() {
    query = Object.fromEntries(Object.entries(controls).map(([option, { value }]) => [option, value || null]));
    history.replaceState(null, "", withQuery(query));
    load();
  }

  for (const [option, control] of Object.entries(controls)) control.value = query[option] ?? "";
  repeat(signal, 2000, () => loading.busy || load());
  return element("div.stack", errors, card, empty);
}

function menu(label, choices) {
  const options = Object.entries(choices).map(([value, text]) => element("option", { value }, text));
  return element("select", { "aria-label": label }, options);
}

function row(stream) {
  const alarm = stream.last_alarm;
  const link = alarm && element(isRecentFault(alarm) ? "a.alarm.recent" : "a.alarm", { href: alarmLink(alarm) });
  link?.append(sentence(alarm), element("small", age(alarm.time)));
  return [
    [
      element("a.name", { href: streamLink(stream.name) }, breakable(stream.title || stream.name)),
      stream.title && element("small.name", breakable(stream.name)),
    ],
    stream.incident ? element("a", { href: incidentLink(stream.incident.id) }, stateBadge(stream)) : stateBadge(stream),
    [lastReading(stream), stream.last_time && element("small", age(stream.last_time))],
    link ?? element("span.note", "No alarms"),
  ];
}

function welcome() {
  const address = new URL("v1/streams/first/observations", location.href);
  const key = storedKey() ? ' -H "Authorization: Bearer $KEY"' : "";
  const step = "(yes 20 | head -n 200; yes 25 | head -n 100)";
  const line = `${step} | curl${key} -H 'Content-Type: text/csv' --data-binary @- ${address}`;
  return element(
    "section.card.welcome",
    { hidden: true },
    element("h1", "No streams yet"),
    element("p.note", "Give shiftwatch some numbers, and it shows where they changed."),
    element(
      "div.target",
      element("p", "Drop a CSV, TSV or JSON Lines file anywhere on this page"),
      button("Choose a file", pickFile, ".primary"),
    ),
    element(
      "div.bar",
      element("p", "Or send a step from 20 to 25:"),
      copyButton("Copy", () => line),
    ),
    element("pre", element("code", line)),
  );
}
