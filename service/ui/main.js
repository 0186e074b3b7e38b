// Chooses the view for the address, and asks for a key when the server wants one.

import { element, fill } from "./dom.js";
import { showFeed } from "./feed.js";
import { showHome } from "./home.js";
import { currentLink } from "./links.js";
import { showList } from "./list.js";
import { offerPreferences, storedKey, storeKey } from "./preferences.js";
import { showSignIn } from "./sign_in.js";
import { acceptDrops } from "./upload.js";

// The chart and the settings are most of the code, and the first page does not wait for them.
const VIEWS = {
  home: async () => showHome,
  list: async () => showList,
  groups: async () => (await import("./group_list.js")).showGroups,
  group: async () => (await import("./group.js")).showGroup,
  incident: async () => (await import("./incident.js")).showIncident,
  stream: async () => (await import("./stream.js")).showStream,
};
const [main, panel, signOut] = ["main", "aside", "#sign-out"].map((selector) => document.querySelector(selector));
let session, shown;

function start() {
  session = new AbortController();
  panel.hidden = false;
  signOut.hidden = !storedKey();
  showFeed(panel, session.signal);
  route();
}

async function route() {
  if (session.signal.aborted) return;
  const { view, subject, query } = currentLink();
  const same = subject && shown?.view === view && shown.subject === subject;
  if (same && shown.go && !shown.controller.signal.aborted) return shown.go(query);
  shown?.controller.abort();
  if (shown) main.focus({ preventScroll: true });
  scrollTo(0, 0);
  shown = { view, subject, controller: new AbortController() };
  for (const tab of document.querySelectorAll(".tabs a")) tab.ariaCurrent = tab.dataset.view === view ? "page" : null;
  const { signal } = shown.controller;
  const show = await VIEWS[view]().catch(() => showFailure);
  if (!signal.aborted) shown.go = show(main, { subject, query, signal });
}

function showFailure() {
  fill(main, element("p.error", { role: "alert" }, "The server cannot be reached. Reload the page to try again."));
}

function askForKey() {
  if (session.signal.aborted) return;
  session.abort();
  shown.controller.abort();
  storeKey(null);
  document.querySelector("dialog")?.close();
  panel.hidden = signOut.hidden = true;
  showSignIn(main, start);
}

offerPreferences(document.querySelector("#theme"), document.querySelector("#zone"));
acceptDrops(() => !session.signal.aborted);
signOut.addEventListener("click", askForKey);
addEventListener("unauthorized", askForKey);
addEventListener("hashchange", route);
start();
