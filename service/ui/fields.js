// Form fields made from the API's schema, so that a new option needs no change here.

import { element } from "./dom.js";

let lists = 0;

/**
 * A field that edits `target[name]`. Left empty, it removes the option, which then takes its default.
 * `words` may have a `label`, `help`, a `placeholder`, `suggestions`, and the names of the `choices`.
 */
export function field(name, schema, target, words = {}) {
  const forms = schema.anyOf ?? [schema];
  const items = forms.find((form) => form.items)?.items;
  const yesOrNo = forms.some((form) => form.type === "boolean") ? ["true", "false"] : null;
  const values = items?.enum ?? forms.find((form) => form.enum)?.enum ?? yesOrNo;
  const choices = values?.map((value) => [value, words.choices?.[value] ?? value]);
  const label = words.label ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
  if (items && choices) return checkboxes(name, label, choices, target);

  const numeric = [items, ...forms].some((form) => form?.type === "number" || form?.type === "integer");
  const shown = target[name] ?? (choices && !words.placeholder ? schema.default : null);
  const blank = words.placeholder ?? (shown == null && "default");
  const control = choices
    ? element("select", blank && element("option", { value: "" }, blank))
    : element("input", {
        placeholder: words.placeholder ?? (schema.default || null),
        autocomplete: "off",
        spellcheck: "false",
        list: words.suggestions && `suggestions-${++lists}`,
      });
  control.append(...(choices ?? []).map(([value, text]) => element("option", { value }, text)));
  control.name = name;
  control.value = typeof shown === "symbol" ? "" : [shown].flat().join(", ");
  control.addEventListener("input", () => {
    const text = control.value.trim();
    const read = numeric ? numberOrText : String;
    if (text) target[name] = items ? (text.match(/[^\s,;]+/g) ?? []).map(read) : read(text);
    else delete target[name];
  });
  const suggestions = words.suggestions?.map((value) => element("option", { value }));
  const help = (words.help ?? schema.description ?? "")
    .split("`")
    .map((part, place) => (place % 2 ? element("code", part) : part));
  return element(
    "label.field",
    label,
    control,
    suggestions && element("datalist", { id: control.getAttribute("list") }, suggestions),
    element("small", help, " ", optionName(label, name)),
  );
}

/** Text that is no number is sent as it is, for the server to explain. */
function numberOrText(text) {
  const value = Number(text.replace("−", "-"));
  return Number.isFinite(value) ? value : text;
}

/** The option's name, where the label does not give it away, since errors and the docs use that name. */
function optionName(label, name) {
  const squeezed = (text) => text.toLowerCase().replace(/[ _]/g, "");
  return squeezed(label) !== squeezed(name) && element("code.option", name);
}

/** A list whose default is every choice. */
function checkboxes(name, label, choices, target) {
  const boxes = choices.map(([value]) =>
    element("input", { type: "checkbox", name, value, checked: target[name]?.includes(value) ?? true }),
  );
  function oninput() {
    target[name] = boxes.filter((box) => box.checked).map((box) => box.value);
    if (target[name].length === boxes.length) delete target[name];
  }
  const options = boxes.map((box, place) => element("label.choice", box, choices[place][1]));
  return element(
    "div.field.wide",
    { role: "group", "aria-label": label, oninput },
    label,
    element("div.choices", options),
    element("small", optionName(label, name)),
  );
}
