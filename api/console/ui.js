// The controls that several pages share.

import { fill, h } from "./dom.js";
import { reason } from "./format.js";
import { icon } from "./icons.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {import("./icons.js").IconName} IconName */

/**
 * @param {string} text
 * @param {"good" | "bad"} tone
 */
export function toast(text, tone = "good") {
  const note = h("div", { class: `toast ${tone}`, role: tone === "bad" && "alert" }, text);
  // An open dialog covers the page, and hides it from screen readers.
  const region = [...document.querySelectorAll("#toasts, dialog[open] > .toasts")].at(-1);
  region?.replaceChildren(note);
  setTimeout(() => note.remove(), tone === "bad" ? 9000 : 3500);
}

/**
 * Makes a listener that reports its failure, and does not run twice at once.
 * @param {() => unknown} action
 */
export function attempt(action) {
  let running = false;
  return async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (running) return;
    running = true;
    try {
      await action();
    } catch (error) {
      toast(reason(error), "bad");
    } finally {
      running = false;
    }
  };
}

/**
 * @param {string} text
 * @param {() => unknown} action
 * @param {{icon?: IconName, look?: string}} options
 */
export function button(text, action, options = {}) {
  return h(
    "button",
    { type: "button", class: options.look, onclick: attempt(action) },
    options.icon && icon(options.icon),
    h("span", {}, text),
  );
}

/**
 * @param {IconName} name
 * @param {string} title
 * @param {() => unknown} action
 */
export function iconButton(name, title, action) {
  return h("button", { type: "button", class: "quiet square", title, "aria-label": title, onclick: attempt(action) }, icon(name));
}

/**
 * @param {string} text
 * @param {HTMLElement} control
 */
export function field(text, control) {
  return h("label", { class: "field" }, h("span", {}, text), control);
}

/**
 * @param {string} name
 * @param {[value: string, text: string][]} choices
 */
export function select(name, choices) {
  return h("select", { "aria-label": name }, ...choices.map(([value, text]) => h("option", { value }, text)));
}

/**
 * @param {IconName} name
 * @param {string} title
 * @param {Child[]} more
 */
export function notice(name, title, ...more) {
  return h("div", { class: "notice" }, h("span", { class: "badge" }, icon(name)), h("strong", {}, title), h("p", {}, ...more));
}

/**
 * @param {string} title
 * @param {Child} subtitle
 * @param {Child[]} actions
 */
export function pageHeader(title, subtitle, ...actions) {
  return h(
    "header",
    { class: "page-header" },
    h("div", {}, h("h1", {}, title), h("p", { class: "muted" }, subtitle)),
    ...actions,
  );
}

/**
 * @param {string} look
 * @param {[look: string, title: string][]} columns
 * @param {Child[][][]} rows
 */
export function table(look, columns, rows) {
  const row = (/** @type {Child[][]} */ cells) =>
    h("tr", {}, ...cells.map((cell, i) => h("td", { class: columns[i][0] }, ...cell)));
  const headings = columns.map(([name, title]) => h("th", { class: name }, title));
  return h("table", { class: look }, h("thead", {}, h("tr", {}, ...headings)), h("tbody", {}, ...rows.map(row)));
}

/**
 * Fills an element with what get gives, or with the reason why it failed.
 * @param {Element} into
 * @param {() => Promise<Child[]>} get
 */
export async function load(into, get) {
  into.setAttribute("aria-busy", "true");
  fill(into, ...(await get().catch((error) => [notice("close", "This could not be loaded", reason(error))])));
  into.removeAttribute("aria-busy");
}

/**
 * Opens a modal dialog, which Escape and a click beside it close.
 * @param {string} title
 * @param {string} look
 * @param {Child[]} children
 */
export function dialog(title, look, ...children) {
  const element = h("dialog", { class: look, "aria-label": title }, ...children, h("div", { class: "toasts", role: "status" }));
  element.addEventListener("close", () => element.remove());
  element.addEventListener("pointerdown", ({ target, clientX: x, clientY: y }) => {
    const box = element.getBoundingClientRect();
    if (target === element && (x < box.left || x > box.right || y < box.top || y > box.bottom)) element.close();
  });
  document.body.append(element);
  element.showModal();
  return element;
}

/**
 * Asks before something that cannot be undone. Cancel has the focus.
 * @param {string} title
 * @param {string} text
 * @param {string} verb
 * @returns {Promise<boolean>}
 */
export function confirm(title, text, verb) {
  const element = dialog(
    title,
    "prompt",
    h("h2", {}, title),
    h("p", { class: "muted" }, text),
    h(
      "div",
      { class: "actions" },
      button("Cancel", () => element.close()),
      button(verb, () => element.close("yes"), { look: "danger solid" }),
    ),
  );
  return new Promise((resolve) => element.addEventListener("close", () => resolve(element.returnValue === "yes")));
}

/**
 * Shows a form until submit succeeds, with the reason each time that it does not.
 * @param {string} title
 * @param {Child[]} fields
 * @param {string} verb
 * @param {() => unknown} submit
 * @returns {Promise<boolean>} Whether it did.
 */
export function ask(title, fields, verb, submit) {
  const alert = h("p", { class: "problem", role: "alert" });
  const onsubmit = attempt(async () => {
    try {
      await submit();
      element.close("yes");
    } catch (error) {
      alert.textContent = reason(error);
    }
  });
  const actions = h(
    "div",
    { class: "actions" },
    button("Cancel", () => element.close()),
    h("button", { class: "primary" }, verb),
  );
  const element = dialog(
    title,
    "prompt",
    h("h2", {}, title),
    h("form", { onsubmit }, h("div", { class: "stack" }, ...fields, alert), actions),
  );
  return new Promise((resolve) => element.addEventListener("close", () => resolve(element.returnValue === "yes")));
}

/**
 * Shows text that is selected and ready to be copied.
 * @param {string} title
 * @param {string} explanation
 * @param {string} text
 */
export function reveal(title, explanation, text) {
  const attributes = { class: "mono", readonly: true, "aria-label": title };
  const input = text.includes("\n")
    ? h("textarea", { ...attributes, rows: 5 }, text)
    : h("input", { ...attributes, value: text });
  const copyIt = () => {
    input.select();
    // Unlike the clipboard API, this works on plain http too.
    toast(document.execCommand("copy") ? "Copied" : "Press Ctrl+C to copy");
  };
  const element = dialog(
    title,
    "prompt",
    h("h2", {}, title),
    h("p", { class: "muted" }, explanation),
    input,
    h(
      "div",
      { class: "actions" },
      button("Done", () => element.close()),
      button("Copy", copyIt, { icon: "copy", look: "primary" }),
    ),
  );
  input.select();
}

/**
 * @param {string} what
 * @param {string} text
 * @param {string} more
 */
export async function copy(what, text, more = "") {
  try {
    await navigator.clipboard.writeText(text);
    toast(`${what} copied. ${more}`);
  } catch {
    reveal(what, more, text);
  }
}

/**
 * An input that knows whether it was changed. It cannot hold a line break, so
 * one that is left alone stands for the text that it was given.
 * @param {string} original
 * @param {import("./dom.js").Attributes} attributes
 */
export function tracked(original, attributes) {
  const input = h("input", { ...attributes, value: original });
  const shown = input.value;
  return { input, changed: () => input.value !== shown, text: () => (input.value === shown ? original : input.value) };
}
