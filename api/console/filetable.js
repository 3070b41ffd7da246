import { fill, h } from "./dom.js";
import { badge, caption, keyOf, titleOf } from "./entries.js";
import { bytes, moment, relative, typeName } from "./format.js";

/** @typedef {import("./entries.js").Entry} Entry */

/** The files and folders of one page, as a list or a grid, to be sorted, selected and opened. */
export class FileTable {
  sort = "created";
  ascending = false;
  /** @type {Entry[]} */
  #entries = [];
  /** @type {Set<string>} */
  #selected = new Set();
  #current = "";
  #on;
  #thumbnails;
  #body = h("tbody", { onkeydown: (event) => this.#move(event) });
  /** @type {HTMLInputElement} */
  #all = h("input", {
    type: "checkbox",
    "aria-label": "Select all on this page",
    onchange: () => this.#select(this.#entries, this.#all.checked),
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

  /**
   * @param {import("./thumbnails.js").Thumbnails} thumbnails
   * @param {{open: (entry: Entry) => void, sort: () => void, select: () => void}} on
   */
  constructor(thumbnails, on) {
    this.#thumbnails = thumbnails;
    this.#on = on;
  }

  get selected() {
    return this.#entries.filter((entry) => this.#selected.has(keyOf(entry)));
  }

  /**
   * Shows these entries. Nothing that is out of sight stays selected.
   * @param {Entry[]} entries
   * @param {{grid: boolean, withFolders: boolean, sortable: boolean}} how
   */
  show(entries, how) {
    const focused = this.#body.querySelector("tr:focus-within")?.getAttribute("data-key");
    this.#entries = entries;
    this.#selected = new Set(this.selected.map(keyOf));
    this.#thumbnails.clear();
    fill(this.#body, ...entries.map((entry) => this.#row(entry, how)));
    for (const heading of this.#headings) {
      heading.ariaSort = heading.className !== this.sort || !how.sortable ? null : this.ascending ? "ascending" : "descending";
      heading.querySelector("button")?.toggleAttribute("disabled", !how.sortable);
    }
    this.element.classList.toggle("grid", how.grid);
    this.element.hidden = entries.length === 0;
    this.#select([], false);
    this.mark(this.#current);
    if (focused) this.focus(focused);
  }

  /**
   * Marks the file that is open.
   * @param {string} id
   */
  mark(id) {
    this.#current = id;
    for (const row of this.#body.rows) row.ariaCurrent = row.dataset.key === id ? "true" : null;
  }

  /**
   * Puts the focus on an entry, or on the first if that one is gone.
   * @param {string} [key]
   */
  focus(key = "") {
    ([...this.#body.rows].find((row) => row.dataset.key === key) ?? this.#body).querySelector("button")?.focus();
  }

  unselect() {
    this.#select(this.#entries, false);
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

  /**
   * @param {Entry} entry
   * @param {{grid: boolean, withFolders: boolean}} how
   */
  #row(entry, { grid, withFolders }) {
    const file = typeof entry === "string" ? null : entry;
    const box = h("input", {
      type: "checkbox",
      "aria-label": `Select ${titleOf(entry)}`,
      onchange: (event) => this.#select([entry], event.target.checked),
    });
    const frame = h("span", { class: "frame" }, badge(entry));
    if (file && grid) this.#thumbnails.show(frame, file);
    const onclick = (/** @type {MouseEvent} */ event) =>
      /** @type {Element} */ (event.target).closest(".check") || this.#on.open(entry);
    return h(
      "tr",
      { "data-key": keyOf(entry), onclick },
      h("td", { class: "check" }, h("label", {}, box)),
      h(
        "td",
        { class: "name" },
        h(
          "button",
          { title: titleOf(entry) },
          frame,
          caption(entry, withFolders),
          file?.expiresAt && h("span", { class: "tag" }, `expires ${relative(file.expiresAt)}`),
        ),
      ),
      h("td", { class: "type", title: file?.mimeType }, file ? typeName(file.mimeType) : "Folder"),
      h("td", { class: "size" }, file && bytes(file.size)),
      h(
        "td",
        { class: "created" },
        file && h("time", { datetime: file.createdAt, title: moment(file.createdAt) }, relative(file.createdAt)),
      ),
    );
  }

  /**
   * @param {Entry[]} entries
   * @param {boolean} chosen
   */
  #select(entries, chosen) {
    for (const entry of entries) this.#selected[chosen ? "add" : "delete"](keyOf(entry));
    this.#body.querySelectorAll("input").forEach((box, i) => (box.checked = this.#selected.has(keyOf(this.#entries[i]))));
    this.#all.checked = this.#selected.size > 0 && this.#selected.size === this.#entries.length;
    this.#all.indeterminate = this.#selected.size > 0 && !this.#all.checked;
    this.#on.select();
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    const target = /** @type {Element} */ (event.target);
    const rows = [...this.#body.rows];
    const across = rows.filter((row) => row.offsetTop === rows[0].offsetTop).length;
    const step = { ArrowDown: across, ArrowUp: -across, ArrowRight: 1, ArrowLeft: -1 }[event.key];
    const next = step && !event.altKey && !event.metaKey && rows[rows.findIndex((row) => row.contains(target)) + step];
    if (!next) return;
    event.preventDefault();
    /** @type {HTMLElement | null} */ (next.querySelector(target.tagName))?.focus();
  }
}
