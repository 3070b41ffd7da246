// What a list of files holds: files, and folders, which are only the prefixes of paths.

import { h } from "./dom.js";
import { kind, label } from "./format.js";
import { icon } from "./icons.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */
/** @typedef {StoredFile | string} Entry A string is a folder, with its last slash. */

/** @param {Entry} entry */
export function keyOf(entry) {
  return typeof entry === "string" ? entry : entry.objectId;
}

/** @param {Entry} entry */
export function folderOf(entry) {
  const path = (typeof entry === "string" ? entry : (entry.path ?? "")).replace(/\/$/, "");
  return path.slice(0, path.lastIndexOf("/") + 1);
}

/**
 * A file that has a path goes by its last part, as it does for an S3 client.
 * @param {Entry} entry
 */
export function nameOf(entry) {
  if (typeof entry === "string") return entry.slice(folderOf(entry).length, -1);
  return entry.path?.slice(folderOf(entry).length) ?? entry.fileName;
}

/** @param {Entry} entry */
export function titleOf(entry) {
  return label(nameOf(entry)) || "(no name)";
}

/** @param {Entry} entry */
export function badge(entry) {
  const look = typeof entry === "string" ? "files" : kind(entry);
  return h("span", { class: `badge kind-${look}` }, icon(look));
}

const keptAtTheEnd = 12;

/**
 * Shows a name so that, where it does not fit, its middle goes: names that are alike mostly differ at the end.
 * @param {Entry} entry
 * @param {boolean} withFolder
 */
export function caption(entry, withFolder) {
  const letters = [...new Intl.Segmenter().segment(titleOf(entry))].map(({ segment }) => segment);
  const cut = letters.length > 2 * keptAtTheEnd ? -keptAtTheEnd : letters.length;
  const halves = [letters.slice(0, cut), letters.slice(cut)].map((half) => h("span", {}, half.join("")));
  return h(
    "span",
    { class: "caption" },
    h("span", { class: "halves", dir: "auto" }, ...halves),
    withFolder && folderOf(entry) !== "" && h("small", { class: "muted" }, label(folderOf(entry))),
  );
}
