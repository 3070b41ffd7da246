// Finds files. The server filters by prefix, type and metadata; words anywhere
// in a name are matched here, as the pages come in.

import { ApiError } from "./api.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */

// One step of a search reads this many pages at most, and then offers to go on.
const pagesPerStep = 10;

export class Search {
  /** @type {StoredFile[]} */
  found = [];
  examined = 0;
  done = false;
  #api;
  #signal;
  #query;
  /** @type {string[]} */
  #words = [];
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
    else this.#words = fold(text).split(/\s+/).filter(Boolean);
    if (/^[0-9a-f]{64}$/i.test(text)) this.#direct = `checksum/${text}`;
    if (/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text)) this.#direct = `metadata/${text}`;
  }

  /**
   * Reads on until so many files are found, the listing ends, or the step does.
   * @param {number} wanted
   */
  async reach(wanted) {
    if (this.#direct) await this.#tryDirectly();
    for (let pages = 0; !this.done && this.found.length < wanted && pages < pagesPerStep; pages++) {
      this.#query.set("limit", String(this.#words.length > 0 ? 1000 : Math.min(1000, wanted - this.found.length)));
      /** @type {{files: StoredFile[], nextCursor?: string}} */
      const page = await this.#api.json(`api/v1/files/list?${this.#query}`, { signal: this.#signal });
      this.found.push(...page.files.filter((file) => this.#words.every((word) => fold(file.fileName).includes(word))));
      this.examined += page.files.length;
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

/**
 * Sets case and accents aside.
 * @param {string} text
 */
function fold(text) {
  return text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toLowerCase();
}
