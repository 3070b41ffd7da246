// Fetches thumbnails as they come into sight. They are drawn on a canvas, since
// an <img> cannot send the key.

import { h } from "./dom.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */

// A browser opens six connections to a server, and the pages need some.
const atOnce = 3;
const mostKept = 150;

/** @param {StoredFile} file */
export function hasThumbnail(file) {
  return /^image\/(jpeg|a?png|vnd\.mozilla\.apng|gif|webp|tiff)$/.test(file.mimeType);
}

/**
 * @param {import("./api.js").Api} api
 * @param {StoredFile} file
 * @param {string} query
 * @param {AbortSignal} signal
 */
export async function fetchThumbnail(api, file, query, signal) {
  return createImageBitmap(await (await api.fetch(`files/${file.objectId}/thumbnail?${query}`, { signal })).blob());
}

/** @param {ImageBitmap} picture */
export function drawn(picture) {
  const canvas = h("canvas", { width: picture.width, height: picture.height });
  canvas.getContext("2d")?.drawImage(picture, 0, 0);
  return canvas;
}

export class Thumbnails {
  #api;
  #signal;
  /** @type {Map<string, ImageBitmap>} By checksum, oldest first. */
  #kept = new Map();
  /** @type {Map<Element, StoredFile>} */
  #wanted = new Map();
  /** @type {Element[]} */
  #waiting = [];
  #running = 0;
  #sight = new IntersectionObserver((seen) => this.#enqueue(seen), { rootMargin: "200px" });

  /**
   * @param {import("./api.js").Api} api
   * @param {AbortSignal} signal
   */
  constructor(api, signal) {
    this.#api = api;
    this.#signal = signal;
    signal.addEventListener("abort", () => this.clear());
  }

  /**
   * Replaces what a frame holds, if the file has a thumbnail.
   * @param {Element} frame
   * @param {StoredFile} file
   */
  show(frame, file) {
    const picture = this.#kept.get(file.checksum);
    if (picture) frame.replaceChildren(drawn(picture));
    else if (hasThumbnail(file)) {
      this.#wanted.set(frame, file);
      this.#sight.observe(frame);
    }
  }

  /** Forgets the frames that still wait. */
  clear() {
    this.#sight.disconnect();
    this.#wanted.clear();
    this.#waiting = [];
  }

  /** @param {IntersectionObserverEntry[]} seen */
  #enqueue(seen) {
    for (const { target } of seen.filter((entry) => entry.isIntersecting)) {
      this.#sight.unobserve(target);
      this.#waiting.push(target);
    }
    this.#advance();
  }

  #advance() {
    for (const frame of this.#waiting.splice(0, atOnce - this.#running)) this.#load(frame);
  }

  /** @param {Element} frame */
  async #load(frame) {
    const file = this.#wanted.get(frame);
    this.#running++;
    // A picture that has none keeps its icon.
    const picture = await (file && fetchThumbnail(this.#api, file, "width=400&height=300&fit=cover", this.#signal))?.catch(
      () => null,
    );
    if (file && picture) {
      frame.replaceChildren(drawn(picture));
      this.#kept.set(file.checksum, picture);
      for (const old of [...this.#kept.keys()].slice(0, -mostKept)) this.#kept.delete(old);
    }
    this.#running--;
    this.#advance();
  }
}
