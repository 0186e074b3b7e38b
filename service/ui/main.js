// Chooses the view for the address, and asks for a key when the server wants one.

import { showFeed } from "./feed.js";
import { currentLink } from "./links.js";
import { showList } from "./list.js";
import { offerPreferences, storedKey, storeKey } from "./preferences.js";
import { showSignIn } from "./sign_in.js";
import { showStream } from "./stream.js";
import { acceptDrops } from "./upload.js";

const [main, panel, signOut] = ["main", "aside", "#sign-out"].map((selector) => document.querySelector(selector));
let session, view;

function start() {
  session = new AbortController();
  panel.hidden = false;
  signOut.hidden = !storedKey();
  showFeed(panel, session.signal);
  route();
}

function route() {
  if (session.signal.aborted) return;
  const { name, query } = currentLink();
  if (name && view?.name === name && !view.controller.signal.aborted) return view.go(query);
  view?.controller.abort();
  if (view) main.focus({ preventScroll: true });
  scrollTo(0, 0);
  view = { name, controller: new AbortController() };
  document.body.dataset.view = name ? "stream" : "list";
  if (name) view.go = showStream(main, name, query, view.controller.signal);
  else showList(main, query, view.controller.signal);
}

function askForKey() {
  if (session.signal.aborted) return;
  session.abort();
  view.controller.abort();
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
