// Making a mute, and the list of those in force or to come.

import { request } from "./api.js";
import { announce, button, element, errorBox, fill, formDialog, someNames } from "./dom.js";
import { moment, parseTime } from "./format.js";

const LENGTHS = {
  "30m": "30 minutes",
  "1h": "1 hour",
  "2h": "2 hours",
  "8h": "8 hours",
  "1d": "1 day",
  "7d": "1 week",
};

export function askToMute(names = []) {
  const streams = element("textarea", { required: true, rows: 3, spellcheck: "false" }, names.join("\n"));
  const options = Object.entries(LENGTHS).map(([value, text]) => element("option", { value }, text));
  const length = element("select", { autofocus: names.length > 0 }, options);
  const note = element("input", { autocomplete: "off", placeholder: "Optional" });
  length.value = "1h";
  const fields = [
    element("p.note", "Detection goes on, and nobody is notified."),
    element("label.field", "Streams", streams, element("small", "One a line. * stands for any text, as in pump*.")),
    element("label.field", "For", length),
    element("label.field", "Note", note),
  ];
  formDialog("Mute streams", fields, element("button.primary", "Mute"), async () => {
    const patterns = streams.value.split("\n").filter((line) => line.trim());
    const json = { streams: patterns, for: length.value, note: note.value.trim() || undefined };
    await request("v1/mutes", { json });
    announce(`Muted for ${LENGTHS[length.value]}`);
    dispatchEvent(new Event("incident"));
  });
}

export function mutesPanel() {
  const [list, errors] = [element("ul.mutes"), errorBox()];
  const node = element("section.card", { hidden: true }, element("h2", "Muted"), list, errors);
  let shown;

  async function end(id) {
    try {
      await request(`v1/mutes/${encodeURIComponent(id)}`, { method: "DELETE" });
      errors.report(null);
    } catch (error) {
      errors.report(error);
    }
    dispatchEvent(new Event("incident"));
  }

  function show(mutes) {
    const version = JSON.stringify(mutes.map((mute) => [mute, period(mute)]));
    if (version === shown) return;
    shown = version;
    node.hidden = !mutes.length;
    const entry = (mute) =>
      element(
        "li.bar",
        element("p", someNames(mute.streams, 3), element("small", period(mute), mute.note && ` · ${mute.note}`)),
        button("Unmute", () => end(mute.id)),
      );
    fill(list, mutes.map(entry));
  }

  return { node, show };
}

function period({ from, until }) {
  const start = parseTime(from) > Date.now() ? `from ${moment(parseTime(from))} ` : "";
  return `${start}until ${moment(parseTime(until))}`;
}
