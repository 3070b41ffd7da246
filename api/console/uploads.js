// The queue of uploads and its tray, which outlive a change of page.

import { ApiError } from "./api.js";
import { fill, h } from "./dom.js";
import { bytes, count, label, reason } from "./format.js";
import { button, iconButton } from "./ui.js";

/** @typedef {{file: File, name: string}} Named */
/** @typedef {Named & {api: import("./api.js").Api, path: string, replace: boolean, row: HTMLElement, stop: AbortController}} Job */

// A browser opens six connections to a server, and the pages need some.
const atOnce = 3;

/** Dispatches "stored" whenever a file has arrived. */
export class Uploads extends EventTarget {
  #title = h("strong", { role: "status" });
  #list = h("ul");
  #close = iconButton("close", "Close the list of uploads", () => this.clear());
  #replaceAll = button("Replace all", () => [...this.#inTheWay].forEach((job) => this.#again(job, true)), { look: "quiet" });
  element = h(
    "section",
    { class: "tray", "aria-label": "Uploads", hidden: true },
    h("header", {}, this.#title, this.#replaceAll, this.#close),
    this.#list,
  );
  /** @type {Job[]} */
  #waiting = [];
  /** @type {Set<Job>} */
  #running = new Set();
  /** @type {Set<Job>} Those whose path another file has. */
  #inTheWay = new Set();
  #stored = 0;
  #failed = 0;

  constructor() {
    super();
    addEventListener("beforeunload", (event) => this.#running.size > 0 && event.preventDefault());
  }

  /**
   * @param {import("./api.js").Api} api
   * @param {string} folder
   * @param {Named[]} files
   */
  add(api, folder, files) {
    for (const named of files) {
      const job = { ...named, api, path: folder + named.name, replace: false, row: h("li"), stop: new AbortController() };
      this.#list.append(job.row);
      this.#enqueue(job);
    }
    this.element.hidden &&= files.length === 0;
    this.#advance();
  }

  /** Cancels what is under way, and empties the tray. */
  clear() {
    const running = [...this.#running];
    this.#running.clear();
    for (const job of running) job.stop.abort();
    this.#waiting = [];
    this.#inTheWay.clear();
    this.#stored = this.#failed = 0;
    this.element.hidden = true;
    fill(this.#list);
  }

  /** @param {Job} job */
  #enqueue(job) {
    job.stop = new AbortController();
    const cancel = iconButton("close", `Cancel ${label(job.name)}`, () => job.stop.abort());
    this.#show(job, "", "Waiting", cancel, h("progress", { max: job.file.size || 1, value: 0, "aria-label": label(job.name) }));
    this.#waiting.push(job);
  }

  /**
   * @param {Job} job
   * @param {boolean} replace
   */
  #again(job, replace) {
    if (!this.#inTheWay.delete(job)) this.#failed--;
    job.replace = replace;
    this.#enqueue(job);
    this.#advance();
  }

  /**
   * @param {Job} job
   * @param {string} state
   * @param {string} words
   * @param {import("./dom.js").Child[]} more
   */
  #show(job, state, words, ...more) {
    job.row.className = state;
    fill(job.row, h("span", { class: "name" }, label(job.name)), h("small", {}, words), ...more);
  }

  #advance() {
    for (const job of this.#waiting.splice(0, atOnce - this.#running.size)) this.#run(job);
    const left = this.#running.size + this.#waiting.length;
    const failures = this.#failed > 0 ? `, ${this.#failed} failed` : "";
    const skipped = this.#inTheWay.size > 0 ? `, ${this.#inTheWay.size} skipped` : "";
    this.#replaceAll.hidden = this.#inTheWay.size < 2;
    this.#title.textContent =
      left > 0 ? `Uploading ${count(left, "file")}` : `${count(this.#stored, "file")} uploaded${skipped}${failures}`;
    this.#close.title = this.#close.ariaLabel = left > 0 ? "Cancel all uploads" : "Close the list of uploads";
  }

  /** @param {Job} job */
  async #run(job) {
    this.#running.add(job);
    const outcome = await this.#send(job).catch((error) => ({ error }));
    if (!this.#running.delete(job)) return; // the tray was cleared
    if ("error" in outcome && outcome.error.code === "PRECONDITION_FAILED") {
      this.#inTheWay.add(job);
      this.#show(
        job,
        "warn",
        "A file of this name is there already",
        button("Replace", () => this.#again(job, true), { look: "quiet" }),
      );
    } else if ("error" in outcome) {
      this.#failed++;
      const retry = iconButton("refresh", `Retry ${label(job.name)}`, () => this.#again(job, job.replace));
      this.#show(job, "bad", job.stop.signal.aborted ? "Cancelled" : reason(outcome.error), retry);
    } else {
      this.#stored++;
      this.#show(job, "good", `Stored, ${bytes(job.file.size)}`);
      this.dispatchEvent(new Event("stored"));
    }
    this.#advance();
  }

  /** @param {Job} job */
  async #send({ api, file, path, replace, row, stop }) {
    const onProgress = (/** @type {number} */ sent) => {
      row.querySelector("progress")?.setAttribute("value", String(sent));
      row.querySelector("small")?.replaceChildren(`${bytes(sent)} of ${bytes(file.size)}`);
    };
    for (let tries = 1; ; tries++) {
      try {
        return await api.upload(file, { path, replace }, onProgress, stop.signal);
      } catch (error) {
        // Only this refusal is sure to have stored nothing, and to pass.
        if (!(error instanceof ApiError && error.status === 429) || tries === 10) throw error;
        await new Promise((resolve) => setTimeout(resolve, 1000 * tries));
      }
    }
  }
}
