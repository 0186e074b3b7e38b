// The list of streams, and the welcome when there are none.

import { age, isRecentFault, sentence, stateBadge } from "./alarms.js";
import { request } from "./api.js";
import { button, copyButton, element, errorBox, fill, table, update } from "./dom.js";
import { lastReading } from "./format.js";
import { alarmLink, listLink, streamLink } from "./links.js";
import { storedKey } from "./preferences.js";
import { Latest, repeat } from "./tasks.js";
import { pickFile } from "./upload.js";

const PAGE = 25;
// The server searches by prefix. Up to this many streams, the page looks anywhere in their names and titles itself.
const FEW = 300;

export function showList(main, query, signal) {
  const [errors, rows, pages] = [errorBox(), element("div"), element("nav.pages", { "aria-label": "Pages" })];
  const search = element("input", { type: "search", placeholder: "Search", "aria-label": "Search streams" });
  const bar = element("div.bar", element("h1", "Streams"), search, button("Add a file", pickFile, ".primary"));
  const [card, empty] = [element("section.card", { hidden: true }, bar, rows, pages), welcome()];
  const loading = new Latest(signal, errors);
  let many = false;
  fill(main, errors, card, empty);
  document.title = "shiftwatch";

  async function find(signal) {
    const list = (options) => request("v1/streams", { query: options, signal });
    if (query.search && !many) {
      const all = await list({ limit: FEW });
      many = Boolean(all.next);
      if (!many) return containing(all.streams, query);
    }
    return list({ prefix: query.search, cursor: query.after, limit: PAGE });
  }

  const load = () =>
    loading.run(async (signal) => {
      const { streams, next } = await find(signal);
      card.hidden = !streams.length && !query.search && !query.after;
      empty.hidden = !card.hidden;
      const nothing = query.search ? `No name ${many ? "starts with" : "contains"} “${query.search}”.` : "No more.";
      const headings = ["Stream", "State", "Last value", "Last alarm"];
      update(rows, streams.length ? table(".streams", headings, streams.map(row)) : element("p.note", nothing));
      const page = (label, after) => element("a.button", { href: listLink({ search: query.search, after }) }, label);
      update(pages, query.after && page("First page"), next && page("Next page", next));
    });

  search.value = query.search ?? "";
  search.addEventListener("input", () => {
    query = { search: search.value || null };
    history.replaceState(null, "", listLink(query));
    load();
  });
  repeat(signal, 2000, () => loading.busy || load());
}

function containing(streams, { search, after }) {
  const matches = (text) => text?.toLowerCase().includes(search.toLowerCase());
  const found = streams.filter(({ name, title }) => matches(name) || matches(title));
  const rest = found.slice(found.findIndex(({ name }) => name === after) + 1);
  return { streams: rest.slice(0, PAGE), next: rest.length > PAGE ? rest[PAGE - 1].name : null };
}

function row(stream) {
  const alarm = stream.last_alarm;
  const link = alarm && element(isRecentFault(alarm) ? "a.alarm.recent" : "a.alarm", { href: alarmLink(alarm) });
  link?.append(sentence(alarm), element("small", age(alarm.time)));
  return [
    [
      element("a.name", { href: streamLink(stream.name) }, stream.title || stream.name),
      stream.title && element("small.name", stream.name),
    ],
    stateBadge(stream),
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
