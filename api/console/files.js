// The page of files: a folder or a search, page by page, and the file that is open.

import { openDetails } from "./details.js";
import { fill, h } from "./dom.js";
import { breadcrumbs, newFolder, selectionBar } from "./filebar.js";
import { FileTable } from "./filetable.js";
import { Folder } from "./folder.js";
import { bytes, count, reason } from "./format.js";
import { icon } from "./icons.js";
import { address, go, here, into } from "./place.js";
import { Search } from "./search.js";
import { Thumbnails } from "./thumbnails.js";
import { button, iconButton, notice, pageHeader, select } from "./ui.js";

/** @typedef {import("./entries.js").Entry} Entry */

const pageSize = 50;
const everyType = "all";

/** @param {import("./shell.js").Context} context */
export function filesPage(context) {
  return new FilesPage(context).element;
}

class FilesPage {
  #context;
  #table;
  #place = here();
  #first = 0;
  #listing = new AbortController();
  /** @type {Search | Folder | undefined} */
  #source;
  #loading = false;
  #typing = 0;
  #arriving = 0;
  /** @type {ReturnType<typeof openDetails> | undefined} */
  #details;

  #text = h("input", {
    type: "search",
    placeholder: "Search files",
    title: "Words of a name or path, prefix*, meta.key=value, an id or a SHA-256",
    "aria-label": "Search files",
    "aria-keyshortcuts": "/",
    oninput: () => this.#searchSoon(),
    onkeydown: (event) => event.key === "ArrowDown" && (event.preventDefault(), this.#table.focus()),
  });
  #type = select("Show", [
    ["", "Folders"],
    [everyType, "All files"],
    ["image/*", "Images"],
    ["application/pdf", "PDFs"],
    ["video/*", "Video"],
    ["audio/*", "Audio"],
    ["text/*", "Text"],
    ["application/x-ndjson", "Logs"],
  ]);
  #picker = h("input", { type: "file", multiple: true, hidden: true, onchange: () => this.#uploadPicked() });
  #summary = h("span", {}, "\u00a0");
  #where = h("div", { class: "where" });
  #selection = h("div");
  #empty = h("div");
  #range = h("span", { class: "muted range", role: "status" });
  #remark = h("p", { class: "muted remark" });
  #previous = iconButton("left", "Previous page", () => this.#turn(-pageSize));
  #next = iconButton("right", "Next page", () => this.#turn(pageSize));
  #asGrid = iconButton("grid", "Show as a grid", () => go({ view: this.#place.view ? "" : "grid" }, { replace: true }));

  /** @param {import("./shell.js").Context} context */
  constructor(context) {
    this.#context = context;
    const { api, signal } = context;
    this.#table = new FileTable(new Thumbnails(api, signal), {
      open: (entry) => go(typeof entry === "string" ? into(entry) : { file: entry.objectId }),
      sort: () => this.#restart(),
      select: () =>
        fill(this.#selection, this.#table.selected.length > 0 && selectionBar(api, this.#table, () => this.#changed())),
    });
    this.element = h(
      "div",
      { class: "browser" },
      pageHeader(
        "Files",
        this.#summary,
        button("New folder", newFolder, { icon: "plus" }),
        button("Upload", () => this.#picker.click(), { icon: "upload", look: "primary" }),
        this.#picker,
      ),
      h(
        "div",
        { class: "toolbar" },
        h("div", { class: "search" }, icon("search"), this.#text, h("kbd", { "aria-hidden": "true" }, "/")),
        this.#type,
      ),
      h(
        "div",
        { class: "filebar" },
        this.#where,
        this.#asGrid,
        iconButton("refresh", "Refresh", () => this.#refresh()),
        this.#selection,
      ),
      h("div", { class: "card flush" }, this.#table.element, this.#empty),
      h("div", { class: "pager" }, this.#range, this.#previous, this.#next),
      this.#remark,
    );
    this.#type.addEventListener("change", () => go({ type: this.#type.value }));
    context.uploads.addEventListener("stored", () => (this.#arriving ||= setTimeout(() => this.#refresh(), 300)), { signal });
    addEventListener("keydown", (event) => this.#shortcut(event), { signal });
    addEventListener("hashchange", () => this.#follow(), { signal });
    signal.addEventListener("abort", () => {
      [this.#typing, this.#arriving].forEach(clearTimeout);
      this.#details?.close();
    });
    this.#draw([]);
    this.#showPlace();
    this.#showFile();
    this.#refresh();
  }

  /** Does what a change of the URL asks for. */
  #follow() {
    const [was, now] = [this.#place, here()];
    this.#place = now;
    if (was.folder !== now.folder || was.q !== now.q || was.type !== now.type) {
      clearTimeout(this.#typing);
      this.#typing = 0;
      this.#restart();
    } else if (was.view !== now.view) this.#turn(0);
    if (was.folder !== now.folder) scrollTo(0, 0);
    this.#showPlace();
    if (was.file !== now.file) this.#showFile();
    if (was.file && !now.file && document.activeElement === document.body) this.#table.focus(was.file);
  }

  #showPlace() {
    const { q, type, view } = this.#place;
    if (!this.#typing && this.#text.value !== q) this.#text.value = q;
    this.#type.value = type;
    this.#type.options[0].text = q ? "All types" : "Folders";
    this.#asGrid.ariaPressed = String(view !== "");
    fill(this.#where, breadcrumbs(this.#place));
  }

  #showFile() {
    const { file } = this.#place;
    const stays = Boolean(this.#details);
    this.#details?.close();
    this.#details = file ? openDetails(this.#context.api, file, { stays, onChange: () => this.#refresh() }) : undefined;
    this.#table.mark(file);
  }

  /** @param {KeyboardEvent} event */
  #shortcut(event) {
    if (document.querySelector("dialog:modal")) return;
    if (event.key === "Escape") go({ file: "" });
    if (event.key !== "/" || /** @type {Element} */ (event.target).closest("input:not([type=checkbox])")) return;
    event.preventDefault();
    this.#text.focus();
  }

  #uploadPicked() {
    const files = [...(this.#picker.files ?? [])].map((file) => ({ file, name: file.name }));
    this.#context.upload(files);
    this.#picker.value = "";
  }

  /** The selection that was changed may have held the open file. */
  #changed() {
    return Promise.all([this.#refresh(), this.#details?.reload()]);
  }

  async #refresh() {
    clearTimeout(this.#arriving);
    this.#arriving = 0;
    const [usage] = await Promise.all([this.#context.recount(), this.#restart(this.#first)]);
    if (usage) this.#summary.textContent = `${count(usage.user.files, "file")} · ${bytes(usage.user.bytes)}`;
  }

  /** Back leaves a search in one step, however many letters it has. */
  #searchSoon() {
    clearTimeout(this.#typing);
    this.#typing = setTimeout(() => {
      this.#typing = 0;
      go({ q: this.#text.value }, { replace: this.#place.q !== "" });
    }, 180);
  }

  #restart(first = 0) {
    this.#listing.abort();
    this.#listing = new AbortController();
    const { api } = this.#context;
    const { folder, q, type } = this.#place;
    const signal = AbortSignal.any([this.#context.signal, this.#listing.signal]);
    const order = { sort: this.#table.sort, order: this.#table.ascending ? "asc" : "desc" };
    this.#source =
      q || type
        ? new Search(api, q, { ...order, type: type === everyType ? "" : type }, signal)
        : new Folder(api, folder, order, signal);
    this.#first = first;
    this.#loading = false;
    return this.#turn(0);
  }

  /** @param {number} by */
  async #turn(by) {
    const source = this.#source;
    if (!source || this.#loading) return;
    this.#loading = true;
    // One more than the page tells whether there is a next one.
    const failure = await source.reach(this.#first + by + pageSize + 1).then(() => "", reason);
    if (source !== this.#source) return;
    this.#loading = false;
    if (failure) {
      this.#draw([]);
      fill(this.#empty, notice("close", "The files could not be listed", failure));
      return;
    }
    const { found, done } = source;
    const lastPage = Math.max(0, Math.ceil(found.length / pageSize) - 1);
    this.#first = Math.max(0, Math.min(this.#first + by, lastPage * pageSize));
    const entries = found.slice(this.#first, this.#first + pageSize);
    const end = this.#first + entries.length;
    this.#draw(entries);
    this.#previous.disabled = this.#first === 0;
    this.#next.disabled = end === found.length;
    this.#range.textContent = entries.length > 0 ? `${this.#first + 1}–${end}${done ? ` of ${found.length}` : ""}` : "";
    fill(this.#empty, entries.length === 0 && this.#nothing());
    if (by !== 0) this.#table.focus();
  }

  /** @param {Entry[]} entries */
  #draw(entries) {
    const folder = this.#source instanceof Folder ? this.#source : null;
    this.#table.show(entries, { grid: this.#place.view !== "", withFolders: !folder, sortable: folder?.sortable ?? true });
    this.#range.textContent = "";
    this.#previous.hidden = this.#next.hidden = entries.length === 0;
    const all = h("a", { href: address({ ...this.#place, type: everyType }) }, "All files");
    fill(
      this.#remark,
      ...(folder?.partial
        ? ["Files that have no path are shown here if they are among the newest 1,000. ", all, " has the rest."]
        : []),
    );
  }

  #nothing() {
    const { folder, q, type } = this.#place;
    const title = folder ? "This folder is empty" : "No files yet";
    if (!q && !type) return notice("upload", title, "Drop files or folders anywhere on this page, or choose Upload.");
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
}
