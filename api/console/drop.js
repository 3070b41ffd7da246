// Takes files and folders that are dropped anywhere on the page.

import { h } from "./dom.js";
import { reason } from "./format.js";
import { notice, toast } from "./ui.js";

/** @typedef {import("./uploads.js").Named} Named */

/**
 * Returns an entry's files, named by their paths from the dropped folder down.
 * @param {FileSystemEntry} entry
 * @returns {Promise<Named[]>}
 */
async function walk(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    return [{ file, name: entry.fullPath.slice(1) }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  // A reader gives a folder's entries a few at a time.
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (some.length === 0) return found.flat();
    for (const child of some) found.push(await walk(child));
  }
}

/**
 * Returns the veil that shows while files are over the page.
 * @param {() => string} destination
 * @param {(files: Named[]) => void} onFiles
 * @param {AbortSignal} signal
 */
export function acceptDrops(destination, onFiles, signal) {
  const where = h("span");
  const veil = h("div", { class: "veil", hidden: true }, notice("upload", "Drop to upload", where));
  let depth = 0; // of the elements that the pointer has entered

  /**
   * @param {"dragenter" | "dragover" | "dragleave" | "drop"} type
   * @param {(data: DataTransfer) => void} react
   */
  const on = (type, react) => {
    const listener = (/** @type {DragEvent} */ event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      react(event.dataTransfer);
      where.textContent = `into ${destination()}`;
      veil.hidden = depth <= 0;
    };
    addEventListener(type, listener, { signal });
  };
  on("dragenter", () => depth++);
  on("dragover", (data) => (data.dropEffect = "copy"));
  on("dragleave", () => depth--);
  on("drop", (data) => {
    depth = 0;
    const dropped = [...data.items].map((item) => {
      const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
      return entry?.isDirectory ? walk(entry) : file ? [{ file, name: file.name }] : [];
    });
    Promise.all(dropped).then(
      (files) => onFiles(files.flat()),
      (error) => toast(`The folder cannot be read: ${reason(error)}`, "bad"),
    );
  });
  return veil;
}
