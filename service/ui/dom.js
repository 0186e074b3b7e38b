// Building the page. Text only ever becomes a text node, so no name or message can turn into markup.

import { number } from "./format.js";

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** An element. `spec` is a tag with classes, as in "p.note"; a property that starts with "on" is a listener. */
export function element(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

export function button(label, onclick, spec = "", properties = {}) {
  return element(`button${spec}`, { type: "button", onclick, ...properties }, label);
}

/** A name, with leave to wrap after its punctuation, which a browser would take for part of one long word. */
export function breakable(name) {
  return name.split(/(?<=[_,:;=|\\{]|\.(?!\d))/).map((part, place) => [place > 0 && element("wbr"), part]);
}

/** The first few names, and how many more there are. */
export function someNames(names, most) {
  const shown = names.length > most + 1 ? names.slice(0, most) : names;
  const rest = names.length - shown.length;
  const parts = shown.map((name, place) => [
    place > 0 && " ",
    element("span.listed", element("bdi", breakable(name)), place < shown.length - 1 && ","),
  ]);
  return [parts, rest > 0 && ` and ${number(rest)} more`];
}

/** Shows a modal dialog in place of any other, and removes it once it has closed. */
export function openDialog(label, ...children) {
  document.querySelector("dialog")?.close();
  const dialog = element("dialog.card", { "aria-label": label, onclose: () => dialog.remove() }, children);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** A dialog that closes once `work` is done. It stays if that fails, or returns false. */
export function formDialog(title, fields, submit, work) {
  const errors = errorBox();
  async function onsubmit(event) {
    event.preventDefault();
    errors.report(null);
    submit.disabled = true;
    try {
      if ((await work()) !== false) dialog.close();
    } catch (error) {
      errors.report(error);
    }
    submit.disabled = false;
  }
  const buttons = element(
    "div.bar",
    button("Cancel", () => dialog.close()),
    submit,
  );
  const dialog = openDialog(title, element("form.stack", { onsubmit }, element("h2", title), fields, errors, buttons));
  return dialog;
}

/** Says for a moment what was done, where the thing itself may have left the screen. */
export function announce(text) {
  const message = element("p.receipt", text);
  fill(document.querySelector("#announcement"), message);
  setTimeout(() => message.remove(), 5000);
}

export function fill(parent, ...children) {
  parent.replaceChildren(...present(children));
}

/** Like `fill`, for content without listeners. What is unchanged stays, and so do focus, selections and clicks. */
export function update(parent, ...children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  const fresh = element("div", children);
  merge(parent, fresh);
  if (focused && !focused.isConnected) {
    [...parent.querySelectorAll("a")].find((link) => link.href === focused.href)?.focus({ preventScroll: true });
  }
}

function merge(old, fresh) {
  const wanted = [...fresh.childNodes];
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
  wanted.forEach((node, place) => {
    const current = old.childNodes[place];
    if (!current) old.append(node);
    else if (current.cloneNode().isEqualNode(node.cloneNode())) merge(current, node);
    else current.replaceWith(node);
  });
}

export function table(spec, headings, rows) {
  const head = element(
    "tr",
    headings.map((heading) => element("th", { scope: "col" }, heading)),
  );
  const cell = (content, place) => element("td", { "data-heading": headings[place] }, content);
  const body = rows.map((cells) => element("tr", cells.map(cell)));
  return element(`table${spec}`, element("thead", head), element("tbody", body));
}

/** A place for an error, which takes no room while there is none. */
export function errorBox() {
  const node = element("p.error", { role: "alert" });
  return Object.assign(node, {
    report(error) {
      if (error?.name !== "AbortError") update(node, error?.message);
    },
  });
}

export function copyButton(label, text) {
  const node = button(label, async () => {
    try {
      await navigator.clipboard.writeText(text());
      node.textContent = "Copied";
      setTimeout(() => (node.textContent = label), 1500);
    } catch {
      prompt("Copy this:", text()); // a page on plain HTTP has no clipboard
    }
  });
  return node;
}
