// Asking for an API key.

import { request } from "./api.js";
import { element, errorBox, fill } from "./dom.js";
import { storeKey } from "./preferences.js";

export function showSignIn(main, done) {
  const key = element("input", { type: "password", required: true, autocomplete: "current-password" });
  const [lasting, errors] = [element("input", { type: "checkbox" }), errorBox()];

  async function onsubmit(event) {
    event.preventDefault();
    const given = key.value.trim();
    try {
      if (!/^[!-~]+$/.test(given)) throw new Error("A key has no spaces or accents. Check what was pasted.");
      await request("v1/streams", { query: { limit: 1 }, key: given });
      storeKey(given, lasting.checked);
      done();
    } catch (error) {
      const reasons = {
        unauthorized: "This server does not know that key.",
        forbidden: "That key can only write. The dashboard needs one with the read scope.",
      };
      errors.report({ message: reasons[error.code] ?? error.message });
    }
  }

  const form = element(
    "form.card.sign-in",
    { onsubmit },
    element("h1", "Sign in"),
    element("p.note", "This server needs an API key. Whoever runs it can give you one."),
    element("label.field", "API key", key),
    element("label.choice", lasting, "Remember on this device"),
    errors,
    element("button.primary", "Sign in"),
  );
  fill(main, form);
  document.title = "Sign in · shiftwatch";
  key.focus();
}
