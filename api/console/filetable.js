import { fill, h } from "./dom.js";
import { bytes, kind, label, moment, relative, typeName } from "./format.js";
import { icon } from "./icons.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */

/** @param {StoredFile} file */
export function fileBadge(file) {
  return h("span", { class: `badge ${kind(file)}` }, icon(kind(file)));
}

/** The files of one page, which can be sorted, selected and opened. */
export class FileTable {
  sort = "created";
  ascending = false;
  /** @type {Set<string>} */
  selected = new Set();
  /** @type {StoredFile[]} */
  #files = [];
  #on;
  #body = h("tbody", { onkeydown: (event) => this.#move(event) });
  /** @type {HTMLInputElement} */
  #all = h("input", {
    type: "checkbox",
    "aria-label": "Select all on this page",
    onchange: () => this.#select(this.#files, this.#all.checked),
  });
  #headings = [
    this.#heading("name", "Name"),
    h("th", { class: "type" }, "Type"),
    this.#heading("size", "Size"),
    this.#heading("created", "Uploaded"),
  ];
  element = h(
    "table",
    { class: "files" },
    h("thead", {}, h("tr", {}, h("th", { class: "check" }, this.#all), ...this.#headings)),
    this.#body,
  );

  /** @param {{open: (file: StoredFile) => void, sort: () => void, select: () => void}} on */
  constructor(on) {
    this.#on = on;
  }

  /**
   * Shows these files. Nothing that is out of sight stays selected.
   * @param {StoredFile[]} files
   */
  show(files) {
    const focused = this.#body.querySelector("tr:focus-within")?.id;
    this.#files = files;
    this.selected = new Set(files.map((file) => file.objectId).filter((id) => this.selected.has(id)));
    fill(this.#body, ...files.map((file) => this.#row(file)));
    for (const heading of this.#headings) {
      heading.ariaSort = heading.className !== this.sort ? null : this.ascending ? "ascending" : "descending";
    }
    this.element.hidden = files.length === 0;
    this.#select([], false);
    if (focused) this.focus(focused);
  }

  /**
   * Puts the focus on a file, or on the first if that one is gone.
   * @param {string} [id]
   */
  focus(id = "") {
    (document.getElementById(id) ?? this.#body).querySelector("button")?.focus();
  }

  /**
   * @param {string} key
   * @param {string} title
   */
  #heading(key, title) {
    const onclick = () => {
      this.ascending = this.sort === key ? !this.ascending : key === "name";
      this.sort = key;
      this.#on.sort();
    };
    return h("th", { class: key }, h("button", { onclick }, title));
  }

  /** @param {StoredFile} file */
  #row(file) {
    const name = label(file.fileName);
    const box = h("input", {
      type: "checkbox",
      "aria-label": `Select ${name}`,
      onchange: (event) => this.#select([file], event.target.checked),
    });
    const onclick = (/** @type {MouseEvent} */ event) =>
      /** @type {Element} */ (event.target).closest(".check") || this.#on.open(file);
    return h(
      "tr",
      { id: file.objectId, onclick },
      h("td", { class: "check" }, h("label", {}, box)),
      h(
        "td",
        { class: "name" },
        h(
          "button",
          { title: name },
          fileBadge(file),
          h("span", { class: "text" }, name),
          file.expiresAt && h("span", { class: "tag" }, `expires ${relative(file.expiresAt)}`),
        ),
      ),
      h("td", { class: "type", title: file.mimeType }, typeName(file.mimeType)),
      h("td", { class: "size" }, bytes(file.size)),
      h(
        "td",
        { class: "created" },
        h("time", { datetime: file.createdAt, title: moment(file.createdAt) }, relative(file.createdAt)),
      ),
    );
  }

  /**
   * @param {StoredFile[]} files
   * @param {boolean} chosen
   */
  #select(files, chosen) {
    for (const { objectId } of files) {
      if (chosen) this.selected.add(objectId);
      else this.selected.delete(objectId);
    }
    this.#body.querySelectorAll("input").forEach((box, i) => (box.checked = this.selected.has(this.#files[i].objectId)));
    this.#all.checked = this.selected.size > 0 && this.selected.size === this.#files.length;
    this.#all.indeterminate = this.selected.size > 0 && !this.#all.checked;
    this.#on.select();
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    const target = /** @type {Element} */ (event.target);
    const row = target.closest("tr");
    const next = { ArrowDown: row?.nextElementSibling, ArrowUp: row?.previousElementSibling }[event.key];
    if (!next) return;
    event.preventDefault();
    /** @type {HTMLElement | null} */ (next.querySelector(target.tagName))?.focus();
  }
}
