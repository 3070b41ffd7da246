// Shows a file's content. Markup is only ever shown as its source, and an SVG
// as an image, in which no script runs.

import { fill, h } from "./dom.js";
import { bytes, kind, label } from "./format.js";
import { logView } from "./logview.js";
import { drawn, fetchThumbnail } from "./thumbnails.js";
import { button, load, notice } from "./ui.js";

/** @typedef {import("./api.js").Api} Api */
/** @typedef {import("./api.js").StoredFile} StoredFile */

const mostText = 256 * 1024;
// A player fetches ranges for as long as it plays.
const playingTime = 6 * 3600;

/**
 * @param {Api} api
 * @param {StoredFile} file
 * @param {(file: StoredFile) => void} onGrowth
 * @param {AbortSignal} signal
 */
export function preview(api, file, onGrowth, signal) {
  const shownAs = kind(file);
  const frame = h("div", { class: `preview ${shownAs}` });
  const none = (/** @type {string} */ why) => notice(shownAs, "No preview", why);
  const watch = () => fill(frame, logView(api, file, onGrowth, signal));

  load(frame, async () => {
    if (shownAs === "log") return [logView(api, file, onGrowth, signal)];
    // An empty file becomes a log at its first append.
    if (file.size === 0) return [notice(shownAs, "This file is empty", button("Watch it as a log", watch, { icon: "log" }))];
    if (shownAs === "other") return [none("Download the file to open it.")];
    if (shownAs === "text") return text(api, file, signal);

    const plays = shownAs === "video" || shownAs === "audio";
    const link = () => api.link(file, "inline");
    // The server may not allow a link to live that long.
    const { local: src } = await (plays ? api.link(file, "inline", playingTime).catch(link) : link());
    const onerror = () => fill(frame, none(`This browser cannot show this ${file.mimeType} file.`));
    // The server reads some pictures that a browser does not, such as a TIFF.
    const convert = () =>
      fetchThumbnail(api, file, "width=1200&height=1200", signal).then((picture) => fill(frame, drawn(picture)), onerror);
    if (shownAs === "image") return [h("img", { src, alt: label(file.fileName), draggable: "false", onerror: convert })];
    if (plays) return [h(shownAs, { src, controls: true, preload: "metadata", onerror })];
    if (navigator.pdfViewerEnabled === false) return [none("This browser has no PDF viewer. Download the file to open it.")];
    return [h("iframe", { src: `${src}#navpanes=0&view=FitH`, title: label(file.fileName) })];
  });
  return frame;
}

/**
 * @param {Api} api
 * @param {StoredFile} file
 * @param {AbortSignal} signal
 */
async function text(api, file, signal) {
  const response = await api.fetch(`api/v1/files/${file.objectId}`, { headers: { range: `bytes=0-${mostText - 1}` }, signal });
  const start = new Uint8Array(await response.arrayBuffer());
  const marked = { "255,254": "utf-16le", "254,255": "utf-16be" }[start.slice(0, 2).join()];
  const charset = marked ?? /charset=([\w-]+)/.exec(response.headers.get("content-type") ?? "")?.[1];
  const cut = file.size > mostText;
  return [
    // As a stream, a character that the cut has split is left out.
    h("pre", { tabindex: 0, "aria-label": "Content" }, new TextDecoder(charset).decode(start, { stream: cut })),
    cut && h("small", { class: "muted" }, `The first ${bytes(mostText)} of ${bytes(file.size)}`),
  ];
}
