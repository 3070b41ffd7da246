// The page of files: search, paging, and what is done to several at once.

import { openDetails } from "./details.js";
import { fill, h } from "./dom.js";
import { FileTable } from "./filetable.js";
import { bytes, count, reason } from "./format.js";
import { icon } from "./icons.js";
import { Search } from "./search.js";
import { button, confirm, iconButton, notice, pageHeader, select, toast } from "./ui.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */

const pageSize = 50;

/** @param {import("./shell.js").Context} context */
export function filesPage(context) {
  return new FilesPage(context).element;
}

class FilesPage {
  #context;
  #first = 0;
  #searching = new AbortController();
  /** @type {Search | undefined} */
  #search;
  #loading = false;
  #timer = 0;

  #text = h("input", {
    type: "search",
    placeholder: "Search files",
    title: "Words of a name, prefix*, meta.key=value, an id or a SHA-256",
    "aria-label": "Search files",
    "aria-keyshortcuts": "/",
    oninput: () => this.#restartSoon(),
    onkeydown: (event) => event.key === "ArrowDown" && (event.preventDefault(), this.#table.focus()),
  });
  #type = select("Type", [
    ["", "All types"],
    ["image/*", "Images"],
    ["application/pdf", "PDFs"],
    ["video/*", "Video"],
    ["audio/*", "Audio"],
    ["text/*", "Text"],
    ["application/x-ndjson", "Logs"],
  ]);
  #picker = h("input", { type: "file", multiple: true, hidden: true, onchange: () => this.#uploadPicked() });
  #summary = h("span", {}, "\u00a0");
  #empty = h("div");
  #range = h("span", { class: "muted range", role: "status" });
  #previous = iconButton("left", "Previous page", () => this.#turn(-pageSize));
  #next = iconButton("right", "Next page", () => this.#turn(pageSize));
  #delete = button("", () => this.#deleteSelected(), { look: "danger" });
  #table = new FileTable({
    open: (file) => this.#open(file),
    sort: () => this.#restart(),
    select: () => {
      this.#delete.hidden = this.#table.selected.size === 0;
      fill(this.#delete, icon("trash"), `Delete ${this.#table.selected.size}`);
    },
  });

  element = h(
    "div",
    {},
    pageHeader(
      "Files",
      this.#summary,
      button("Upload", () => this.#picker.click(), { icon: "upload", look: "primary" }),
      this.#picker,
    ),
    h(
      "div",
      { class: "toolbar" },
      h("div", { class: "search" }, icon("search"), this.#text, h("kbd", { "aria-hidden": "true" }, "/")),
      this.#type,
      this.#delete,
      iconButton("refresh", "Refresh", () => this.#refresh()),
    ),
    h("div", { class: "card flush" }, this.#table.element, this.#empty),
    h("div", { class: "pager" }, this.#range, this.#previous, this.#next),
  );

  /** @param {import("./shell.js").Context} context */
  constructor(context) {
    this.#context = context;
    const { signal } = context;
    this.#type.addEventListener("change", () => this.#restart());
    context.uploads.addEventListener("stored", () => (this.#timer ||= setTimeout(() => this.#refresh(), 300)), { signal });
    addEventListener("keydown", (event) => this.#shortcut(event), { signal });
    signal.addEventListener("abort", () => clearTimeout(this.#timer));
    this.#draw([]);
    this.#refresh();
  }

  /** @param {KeyboardEvent} event */
  #shortcut(event) {
    if (event.key !== "/" || /** @type {Element} */ (event.target).closest("dialog, input:not([type=checkbox])")) return;
    event.preventDefault();
    this.#text.focus();
  }

  #uploadPicked() {
    const files = [...(this.#picker.files ?? [])].map((file) => ({ file, name: file.name }));
    this.#context.uploads.add(this.#context.api, files);
    this.#picker.value = "";
  }

  #refresh() {
    return Promise.all([this.#restart(this.#first), this.#recount()]);
  }

  async #recount() {
    const usage = await this.#context.recount();
    if (usage) this.#summary.textContent = `${count(usage.user.files, "file")} · ${bytes(usage.user.bytes)}`;
  }

  #restartSoon() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#restart(), 180);
  }

  #restart(first = 0) {
    clearTimeout(this.#timer);
    this.#timer = 0;
    this.#searching.abort();
    this.#searching = new AbortController();
    const filters = { type: this.#type.value, sort: this.#table.sort, order: this.#table.ascending ? "asc" : "desc" };
    this.#search = new Search(
      this.#context.api,
      this.#text.value,
      filters,
      AbortSignal.any([this.#context.signal, this.#searching.signal]),
    );
    this.#first = first;
    this.#loading = false;
    return this.#turn(0);
  }

  /** @param {number} by */
  async #turn(by) {
    const search = this.#search;
    if (!search || this.#loading) return;
    this.#loading = true;
    // One more than the page tells whether there is a next one.
    const failure = await search.reach(this.#first + by + pageSize + 1).then(() => "", reason);
    if (search !== this.#search) return;
    this.#loading = false;
    if (failure) {
      this.#draw([]);
      fill(this.#empty, notice("close", "The files could not be listed", failure));
      return;
    }
    const { found, done } = search;
    const lastPage = Math.max(0, Math.ceil(found.length / pageSize) - 1);
    this.#first = Math.max(0, Math.min(this.#first + by, lastPage * pageSize));
    const files = found.slice(this.#first, this.#first + pageSize);
    const end = this.#first + files.length;
    this.#draw(files);
    this.#previous.disabled = this.#first === 0;
    this.#next.disabled = end === found.length;
    this.#range.textContent = files.length > 0 ? `${this.#first + 1}–${end}${done ? ` of ${found.length}` : ""}` : "";
    fill(this.#empty, files.length === 0 && this.#nothing());
    if (by !== 0) this.#table.focus();
  }

  /** @param {StoredFile[]} files */
  #draw(files) {
    this.#table.show(files);
    this.#range.textContent = "";
    this.#previous.hidden = this.#next.hidden = files.length === 0;
  }

  #nothing() {
    if (!this.#text.value && !this.#type.value)
      return notice("upload", "No files yet", "Drop files or folders anywhere on this page, or choose Upload.");
    const code = (/** @type {string} */ text) => h("code", {}, text);
    return notice(
      "search",
      "Nothing matches",
      "Try words of a name, ",
      code("prefix*"),
      ", ",
      code("meta.key=value"),
      ", an id or a SHA-256.",
    );
  }

  /** @param {StoredFile} file */
  async #open(file) {
    const changed = await openDetails(this.#context.api, file);
    if (this.#context.signal.aborted) return;
    if (changed) await this.#refresh();
    // The dialog gives the focus back to its opener, if that is still there.
    if (document.activeElement === document.body) this.#table.focus(file.objectId);
  }

  async #deleteSelected() {
    const ids = [...this.#table.selected];
    if (!(await confirm(`Delete ${count(ids.length, "file")}?`, "This cannot be undone.", "Delete"))) return;
    /** @type {{results: {deleted: boolean, code?: string, message?: string}[]}} */
    const { results } = await this.#context.api.json("api/v1/files/delete", { json: { ids } });
    const kept = results.filter((result) => !result.deleted && result.code !== "FILE_NOT_FOUND");
    if (kept.length > 0) toast(`${count(kept.length, "file")} could not be deleted. ${kept[0].message}`, "bad");
    else toast(`${count(ids.length, "file")} deleted`);
    await this.#refresh();
    this.#table.focus();
  }
}
