// Shows the end of a log, and its new lines as they are appended.

import { ApiError } from "./api.js";
import { h } from "./dom.js";
import { label, reason } from "./format.js";

const firstLines = 200;
const mostLines = 2000;
const longestLine = 4000;

/**
 * Yields the events of a response, as many at a time as have arrived.
 * EventSource would do this, but cannot send the key.
 * @param {Response} response
 */
async function* events(response) {
  const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop() ?? "";
    yield blocks
      .filter((block) => block.startsWith("id: "))
      .map((block) => {
        const [id, ...data] = block.slice("id: ".length).split("\ndata: ");
        return { next: id, line: data.join(" ") };
      });
  }
}

/**
 * Colours a line without parsing it, which would round its large numbers.
 * @param {string} line
 */
function highlight(line) {
  const shown = label(line.slice(0, longestLine).replaceAll("\t", " ")) + (line.length > longestLine ? "…" : "");
  const pieces = shown.split(/("(?:[^"\\]|\\.)*"\s*:?)/);
  const level = /"(?:level|severity)"\s*:\s*"(?:(error|fatal|panic)|(warn))/i.exec(shown);
  return h(
    "div",
    { class: level?.[1] ? "bad" : level?.[2] ? "warn" : undefined },
    ...pieces.map((piece, i) => (i % 2 === 0 ? piece : h("span", { class: piece.endsWith(":") ? "key" : "string" }, piece))),
  );
}

/**
 * @param {import("./api.js").Api} api
 * @param {import("./api.js").StoredFile} file
 * @param {(file: import("./api.js").StoredFile) => void} onGrowth
 * @param {AbortSignal} signal
 */
export function logView(api, file, onGrowth, signal) {
  const lines = h("div", { class: "lines", role: "log", "aria-live": "off", "aria-label": "Lines", tabindex: 0 });
  const state = h("span", { class: "state", role: "status" }, "Connecting");
  const say = (/** @type {string} */ words) => {
    state.textContent = words;
    state.classList.toggle("live", words === "Live");
  };

  let stale = false;
  const restat = async () => {
    stale = false;
    onGrowth((await api.json(`api/v1/files/metadata/${file.objectId}`, { signal })).file);
  };
  const ticker = setInterval(() => stale && restat().catch(() => {}), 1000); // the stream reports failures
  signal.addEventListener("abort", () => clearInterval(ticker));

  const append = (/** @type {string[]} */ batch) => {
    // A reader who has scrolled up is left where they are.
    const atEnd = lines.scrollHeight - lines.scrollTop - lines.clientHeight < 24;
    lines.append(...batch.slice(-mostLines).map(highlight));
    while (lines.childElementCount > mostLines) lines.firstElementChild?.remove();
    if (atEnd) lines.scrollTop = lines.scrollHeight;
  };

  const follow = async () => {
    for (let offset = ""; !signal.aborted; await new Promise((resolve) => setTimeout(resolve, 1000))) {
      try {
        const path = `api/v1/files/${file.objectId}/ndjson/items/stream?follow=true&${offset ? `offset=${offset}` : `tail=${firstLines}`}`;
        const response = await api.fetch(path, { headers: { accept: "text/event-stream" }, signal });
        offset = response.headers.get("x-offset") ?? offset;
        say("Live");
        for await (const batch of events(response)) {
          offset = batch.at(-1)?.next ?? offset;
          stale ||= batch.length > 0 && Number(offset) > file.size;
          append(batch.map((event) => event.line));
        }
      } catch (error) {
        if (error instanceof ApiError && error.status >= 400 && error.status < 500 && error.status !== 429)
          return say(reason(error));
      }
      say("Reconnecting");
    }
  };
  follow();
  return h("div", { class: "logview" }, h("header", {}, state, h("small", {}, "Newest last")), lines);
}
