// What a person can do about open incidents: one, or all that began together.

import { request } from "./api.js";
import { announce, button, element, errorBox } from "./dom.js";
import { counted } from "./format.js";
import { incidentPath, streamTitle } from "./incidents.js";
import { askToMute } from "./mutes.js";

const AT_ONCE = 6;
const ACTIONS = [
  {
    label: "Acknowledge",
    help: "Someone is on it. Reminders stop, and it stays open.",
    route: "acknowledge",
    done: "Acknowledged",
  },
  {
    label: "New normal",
    help: "Closes it. The detectors take the present behaviour as normal.",
    resolution: "accepted",
    done: "Accepted as the new normal",
  },
  {
    label: "False alarm",
    help: "Closes it. Events of this kind and size raise no more alarms.",
    resolution: "false_alarm",
    done: "Closed as a false alarm",
  },
];

/** The buttons, for the incidents last given to `show`. `note` is an input whose text goes with an action. */
export function actionBar(note) {
  const errors = errorBox();
  // The second click of a double click is ignored: by then another incident may have moved under the pointer.
  const [acknowledge, ...closers] = ACTIONS.map((action) =>
    button(action.label, (event) => event.detail > 1 || act(action), action.resolution ? "" : ".primary", {
      title: action.help,
    }),
  );
  const muteThem = () => askToMute(open.map(({ stream }) => stream));
  const mute = button("Mute…", muteThem, "", { title: "Notify nobody for a while. Detection goes on." });
  const buttons = [acknowledge, mute, ...closers];
  const node = element("div.actions", element("div.buttons", buttons), errors);
  let open = [],
    busy = false;

  async function act({ label, help, route = "resolve", resolution, done }) {
    const targets = open.filter(({ acknowledged }) => resolution || !acknowledged);
    if (!targets.length) return;
    const several = targets.length > 1 && counted(targets.length, "incident");
    if (resolution && several && !confirm(`${label} for all ${several}? For each: ${help}`)) return;
    const json = { resolution, note: note?.value.trim() || undefined };
    setBusy(true);
    const failures = await forEach(targets, ({ id }) => request(incidentPath(id, route), { json }));
    setBusy(false);
    const share = several ? `${failures.length} of ${several} did not change. ` : "";
    errors.report(failures[0] && { message: share + failures[0].message });
    if (!failures.length) announce(`${done}: ${several || streamTitle(targets[0])}`);
    if (!failures.length && note) note.value = "";
    dispatchEvent(new Event("incident"));
  }

  function setBusy(value) {
    busy = value;
    for (const each of buttons) each.disabled = busy;
    acknowledge.disabled ||= open.every(({ acknowledged }) => acknowledged);
  }

  function show(incidents) {
    open = incidents.filter(({ state }) => state === "open");
    node.hidden = !open.length;
    setBusy(busy);
  }

  return { node, show };
}

/** Does `work` for every item, a few at a time, and returns the errors. */
async function forEach(items, work) {
  const [waiting, failures] = [items.values(), []];
  async function drain() {
    for (const item of waiting) await work(item).catch((error) => failures.push(error));
  }
  await Promise.all(Array.from({ length: AT_ONCE }, drain));
  return failures;
}
