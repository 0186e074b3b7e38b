// The live alarm feed: the newest alarms, then a WebSocket that resumes from its cursor. Backfill is left out.

import { age, isRecentFault, onset, sentence } from "./alarms.js";
import { openSocket, request } from "./api.js";
import { breakable, element, fill, update } from "./dom.js";
import { alarmLink } from "./links.js";
import { pause, repeat } from "./tasks.js";

const SHOWN = 50;
// A browser cannot tell that a quiet connection has died. Resuming loses nothing, so each is replaced in time.
const RENEW_AFTER = 60_000;

/** Fills the panel until `signal` aborts. Each new alarm or change to an incident sends the window an event. */
export function showFeed(panel, signal) {
  const status = element("span.badge", { role: "status" });
  const [list, note] = [element("ol.feed"), element("p.note")];
  const spoken = element("p.unseen", { "aria-live": "polite" });
  let alarms, gap, drawing;
  fill(panel, element("div.bar", element("h2", "Alarms"), status), list, note, spoken);

  function draw() {
    drawing = null;
    if (!alarms || signal.aborted) return;
    update(list, alarms.map(entry));
    const none = !alarms.length && "No alarms yet. They appear here as they are raised.";
    update(note, gap ? "Some alarms were removed before this page could read them." : none);
  }

  const listener = {
    state(state, words) {
      status.dataset.state = state;
      update(status, words);
    },
    recent(found) {
      alarms = found.reverse();
      draw();
    },
    message(message) {
      if (message.type === "gap") gap = true;
      if (message.type === "incident") dispatchEvent(new Event("incident"));
      if (message.type === "alarm" && !message.backfill) {
        alarms = [message, ...alarms.slice(0, SHOWN - 1)];
        spoken.textContent = `${message.title || message.stream}: ${message.summary}`;
        dispatchEvent(new CustomEvent("alarm", { detail: message }));
      }
      drawing ??= setTimeout(draw, 50);
    },
  };
  listener.state("warming_up", "Connecting");
  follow(listener, signal);
  repeat(signal, 5000, draw);
  addEventListener("preferences", draw, { signal });
}

function entry(alarm) {
  const name = element("b.name", { title: alarm.stream }, breakable(alarm.title || alarm.stream));
  const times = element("small.bar", onset(alarm), age(alarm.time));
  const link = element("a", { href: alarmLink(alarm) }, name, sentence(alarm), times);
  return element(isRecentFault(alarm) ? "li.recent" : "li", link);
}

async function follow(listener, signal) {
  let cursor,
    failures = 0;
  while (!signal.aborted) {
    try {
      // Also asked before resuming, since a refused socket does not tell that the key was the cause.
      const reply = await request("v1/alarms", {
        query: { newest: true, ...(cursor ? { limit: 1 } : { limit: SHOWN, backfill: false }) },
        signal,
      });
      if (!cursor) listener.recent(reply.alarms);
      cursor ??= reply.cursor;
      for (;;) {
        await listen(cursor, signal, (message) => {
          cursor = message.cursor ?? cursor;
          failures = 0;
          listener.state("watching", "Live");
          listener.message(message);
        });
      }
    } catch {
      listener.state("silent", "Reconnecting");
      await pause(Math.min(3000, 250 * 2 ** failures++) * (0.5 + Math.random()));
    }
  }
}

/** Resolves when it is time to renew a working socket, and rejects when the socket is lost. */
function listen(after, signal, receive) {
  return new Promise((resolve, reject) => {
    const socket = openSocket("v1/alarms/ws", { after, incidents: true });
    const lost = () => end(reject);
    const timer = setTimeout(() => end(socket.readyState === WebSocket.OPEN ? resolve : reject), RENEW_AFTER);
    function end(settle) {
      clearTimeout(timer);
      signal.removeEventListener("abort", lost);
      socket.onmessage = socket.onclose = null;
      socket.close();
      settle();
    }
    socket.onmessage = (event) => receive(JSON.parse(event.data));
    socket.onclose = lost;
    signal.addEventListener("abort", lost);
  });
}
