// Form fields made from the API's schema, so that a new option needs no change here.

import { element } from "./dom.js";

const LABELS = {
  arl: "Points between false alarms",
  min_change: "Smallest change",
  sd: "Standard deviation",
  tz: "Time zone",
};

/** A field that edits `target[name]`. Left empty, it removes the option, which then takes its default. */
export function field(name, schema, target, onChange) {
  const forms = schema.anyOf ?? [schema];
  const yesOrNo = forms.some((form) => form.type === "boolean") ? ["true", "false"] : null;
  const choices = forms.find((form) => form.enum)?.enum ?? yesOrNo;
  const numeric = forms.some((form) => form.type === "number" || form.type === "integer");
  const control = choices
    ? element("select", target[name] == null && element("option", { value: "" }, "default"))
    : element("input", { placeholder: schema.default || null, autocomplete: "off", spellcheck: "false" });
  control.append(...(choices ?? []).map((choice) => element("option", choice)));
  control.name = name;
  control.value = typeof target[name] === "symbol" ? "" : (target[name] ?? "");
  control.addEventListener("input", () => {
    const text = control.value.trim();
    // Text that is no number is sent as it is, for the server to explain.
    if (text) target[name] = numeric && Number.isFinite(Number(text)) ? Number(text) : text;
    else delete target[name];
    onChange?.(name);
  });
  const label = LABELS[name] ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
  const help = (schema.description ?? "").split("`").map((part, place) => (place % 2 ? element("code", part) : part));
  return element("label.field", label, control, element("small", help));
}
