// Reads one folder, as Search reads a search.

import { nameOf } from "./entries.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */
/** @typedef {{files: StoredFile[], folders?: string[], nextCursor?: string}} Page */

const mostAtOnce = "1000";
const collator = new Intl.Collator(undefined, { numeric: true });

/** @type {Record<string, (a: StoredFile, b: StoredFile) => number>} */
const orders = {
  name: (a, b) => collator.compare(nameOf(a), nameOf(b)),
  size: (a, b) => a.size - b.size,
  created: (a, b) => Date.parse(a.createdAt) - Date.parse(b.createdAt),
};

export class Folder {
  /** @type {import("./entries.js").Entry[]} */
  found = [];
  done = false;
  /** The server lists paths in one order, so only a folder that comes in one piece can have another. */
  sortable = true;
  /** Whether older files without a path may have been left out. */
  partial = false;
  #api;
  #signal;
  #query;
  #order;

  /**
   * @param {import("./api.js").Api} api
   * @param {string} prefix
   * @param {{sort: string, order: string}} order
   * @param {AbortSignal} signal
   */
  constructor(api, prefix, order, signal) {
    this.#api = api;
    this.#signal = signal;
    this.#order = order;
    this.#query = new URLSearchParams({ prefix, delimiter: "/", limit: mostAtOnce });
  }

  /** @param {number} wanted */
  async reach(wanted) {
    while (!this.done && this.found.length < wanted) {
      const prefix = this.#query.get("prefix");
      /** @type {[Page, StoredFile[]]} */
      const [page, loose] = await Promise.all([
        this.#api.json(`api/v1/paths?${this.#query}`, { signal: this.#signal }),
        prefix === "" && !this.#query.has("cursor") ? this.#withoutAPath() : [],
      ]);
      // Some S3 clients mark a folder with an empty file at its own path.
      const files = [...loose, ...page.files.filter((file) => file.path !== prefix || file.size > 0)];
      const folders = page.folders ?? [];
      this.done = !page.nextCursor;
      this.sortable &&= this.done;
      this.#query.set("cursor", page.nextCursor ?? "");
      if (this.sortable) this.#sort(folders, files);
      this.found.push(...folders, ...files);
    }
  }

  /**
   * @param {string[]} folders
   * @param {StoredFile[]} files
   */
  #sort(folders, files) {
    const { sort, order } = this.#order;
    const sign = order === "asc" ? 1 : -1;
    files.sort((a, b) => sign * orders[sort](a, b));
    folders.sort((a, b) => (sort === "name" ? sign : 1) * collator.compare(a, b));
  }

  /** Files without a path are shown at the top. To find them all could mean reading every file. */
  async #withoutAPath() {
    /** @type {Page} */
    const page = await this.#api.json(`api/v1/files/list?limit=${mostAtOnce}`, { signal: this.#signal });
    this.partial = Boolean(page.nextCursor);
    return page.files.filter((file) => !file.path);
  }
}
