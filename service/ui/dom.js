// Building the page. Text only ever becomes a text node, so no name or message can turn into markup.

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
