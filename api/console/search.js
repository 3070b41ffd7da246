// Finds files: turns what was typed into a listing, and reads it page by page.

import { ApiError } from "./api.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */

export class Search {
  /** @type {StoredFile[]} */
  found = [];
  done = false;
  #api;
  #signal;
  #query;
  #direct = "";

  /**
   * @param {import("./api.js").Api} api
   * @param {string} text Words of a name, `prefix*`, `meta.key=value`, an id or a SHA-256.
   * @param {Record<string, string>} filters Parameters of the listing.
   * @param {AbortSignal} signal
   */
  constructor(api, text, filters, signal) {
    this.#api = api;
    this.#signal = signal;
    this.#query = new URLSearchParams(Object.entries(filters).filter(([, value]) => value));
    text = text.trim();
    const pair = /^(meta\.[^=]+)=(.*)$/.exec(text);
    if (pair) this.#query.set(pair[1], pair[2]);
    else if (text.endsWith("*")) this.#query.set("prefix", text.slice(0, -1));
    else if (text) {
      this.#query.set("search", text);
      this.#query.set("loose", "true");
    }
    if (/^[0-9a-f]{64}$/i.test(text)) this.#direct = `checksum/${text}`;
    if (/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text)) this.#direct = `metadata/${text}`;
  }

  /**
   * Reads on until so many files are found, or the listing ends.
   * @param {number} wanted
   */
  async reach(wanted) {
    if (this.#direct) await this.#tryDirectly();
    while (!this.done && this.found.length < wanted) {
      this.#query.set("limit", String(Math.min(1000, wanted - this.found.length)));
      /** @type {{files: StoredFile[], nextCursor?: string}} */
      const page = await this.#api.json(`api/v1/files/list?${this.#query}`, { signal: this.#signal });
      this.found.push(...page.files);
      this.done = !page.nextCursor;
      this.#query.set("cursor", page.nextCursor ?? "");
    }
  }

  /** What is neither an id nor a checksum of a file may still be in a name. */
  async #tryDirectly() {
    const path = `api/v1/files/${this.#direct}`;
    this.#direct = "";
    try {
      this.found = [(await this.#api.json(path, { signal: this.#signal })).file];
      this.done = true;
    } catch (error) {
      if (!(error instanceof ApiError && [400, 404].includes(error.status))) throw error;
    }
  }
}
