// What can be done to files and folders, one or several at once.

import { fill, h } from "./dom.js";
import { folderOf, nameOf, titleOf } from "./entries.js";
import { count, label, period, reason } from "./format.js";
import { icon } from "./icons.js";
import { ask, confirm, field, toast } from "./ui.js";

/** @typedef {import("./api.js").Api} Api */
/** @typedef {import("./api.js").StoredFile} StoredFile */
/** @typedef {import("./entries.js").Entry} Entry */

const mostInAZip = 10_000;

/** @param {Entry[]} entries */
function split(entries) {
  return {
    folders: entries.filter((entry) => typeof entry === "string"),
    files: entries.filter((entry) => typeof entry !== "string"),
  };
}

/** @param {Entry[]} entries */
function inWords(entries) {
  const { folders, files } = split(entries);
  return [folders.length > 0 && count(folders.length, "folder"), files.length > 0 && count(files.length, "file")]
    .filter(Boolean)
    .join(" and ");
}

/**
 * Saves what no link can give. The browser receives all of it first.
 * @param {Promise<Response>} request
 * @param {string} name
 */
export async function save(request, name) {
  const response = await request;
  toast(`Receiving ${label(name)}…`);
  const content = await response.blob().catch(() => {
    throw new Error("The download broke off. Try again.");
  });
  // Without its own type, it cannot be opened as a page of this origin.
  const href = URL.createObjectURL(content.slice(0, content.size, "application/octet-stream"));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Downloads one file as it is, and anything else as a zip.
 * @param {Api} api
 * @param {Entry[]} entries
 */
export async function download(api, entries) {
  const { folders, files } = split(entries);
  const alone = entries.length === 1;
  // Through a link the browser streams the file to the disk, whatever its size.
  if (alone && files[0]) return h("a", { href: (await api.link(files[0], "attachment")).local, download: "" }).click();
  const ids = files.map((file) => file.objectId);
  for (const prefix of alone ? [] : folders) {
    const query = new URLSearchParams({ prefix, limit: "1000" });
    do {
      /** @type {{files: StoredFile[], nextCursor?: string}} */
      const page = await api.json(`api/v1/paths?${query}`);
      if (ids.push(...page.files.map((file) => file.objectId)) > mostInAZip)
        throw new Error(`That is more than ${count(mostInAZip, "file")}. Download one folder at a time.`);
      query.set("cursor", page.nextCursor ?? "");
    } while (query.get("cursor"));
  }
  const name = (alone && nameOf(entries[0])) || "files";
  return save(api.fetch("api/v1/files/archive", { json: alone ? { prefix: folders[0] } : { ids } }), `${name}.zip`);
}

/**
 * Resolves to whether the user went ahead.
 * @param {Api} api
 * @param {Entry[]} entries
 */
export async function remove(api, entries) {
  const { folders, files } = split(entries);
  const { keepDeletedSeconds: kept } = await api.usage();
  const what = (entries.length === 1 ? titleOf(entries[0]) : "They") + (folders.length > 0 ? ", with all that is inside," : "");
  const fate = kept > 0 ? `can be restored from the trash for ${period(kept)}` : "will be gone for good";
  if (!(await confirm(`Delete ${inWords(entries)}?`, `${what} ${fate}.`, "Delete"))) return false;
  for (const prefix of folders) await api.json("api/v1/folders/delete", { json: { prefix } });
  /** @type {{results: {deleted: boolean, code?: string, message?: string}[]}} */
  const { results } = await api.json("api/v1/files/delete", { json: { ids: files.map((file) => file.objectId) } });
  const left = results.filter((result) => !result.deleted && result.code !== "FILE_NOT_FOUND");
  if (left.length > 0) toast(`${count(left.length, "file")} could not be deleted. ${left[0].message}`, "bad");
  else toast(`${inWords(entries)} deleted`);
  return true;
}

/** @param {string} name */
export function checkName(name) {
  if (name.includes("/")) throw new Error("A name cannot hold a slash. Use Move to put something in a folder.");
  return name;
}

/**
 * Returns the patch that renames a file within its folder.
 * @param {StoredFile} file
 * @param {string} name
 */
export function renaming(file, name) {
  return file.path ? { fileName: name, path: folderOf(file) + checkName(name) } : { fileName: name };
}

/**
 * @param {Api} api
 * @param {StoredFile} file
 * @param {object} json
 */
function patch(api, file, json) {
  return api.json(`api/v1/files/metadata/${file.objectId}`, { method: "PATCH", json });
}

/**
 * @param {Api} api
 * @param {Entry} entry
 */
export function rename(api, entry) {
  const input = h("input", { name: "name", value: nameOf(entry), required: true, autocomplete: "off" });
  const shown = input.value;
  const done = ask(`Rename ${titleOf(entry)}`, [field("New name", input)], "Rename", async () => {
    if (input.value === shown) return;
    if (typeof entry !== "string") await patch(api, entry, renaming(entry, input.value));
    else await api.json("api/v1/folders/move", { json: { from: entry, to: `${folderOf(entry)}${checkName(input.value)}/` } });
  });
  input.setSelectionRange(0, typeof entry !== "string" && shown.lastIndexOf(".") > 0 ? shown.lastIndexOf(".") : shown.length);
  return done;
}

/**
 * @param {Api} api
 * @param {Entry[]} entries
 */
export function move(api, entries) {
  const destination = folderPicker(api, folderOf(entries[0]), entries);
  const replace = h("input", { type: "checkbox", name: "replace" });
  const choice = h("label", { class: "choice" }, replace, "Replace files of the same name");
  const left = [...entries]; // so that a second try goes on where the first was refused
  return ask(`Move ${inWords(entries)}`, [destination.element, choice], "Move", async () => {
    const folder = destination.folder();
    for (; left.length > 0; left.shift()) {
      const [entry, to] = [left[0], folder + nameOf(left[0])];
      if (typeof entry !== "string") await patch(api, entry, { path: to, replace: replace.checked });
      else if (`${to}/` !== entry)
        await api.json("api/v1/folders/move", { json: { from: entry, to: `${to}/`, replace: replace.checked } });
    }
    toast(`Moved to ${label(folder) || "the top"}`);
  });
}

/**
 * A field for a folder, which may be a new one, with buttons that lead up and down.
 * @param {Api} api
 * @param {string} start
 * @param {Entry[]} moving
 */
function folderPicker(api, start, moving) {
  const input = h("input", { name: "folder", value: start, placeholder: "The top", autocomplete: "off", autocapitalize: "none" });
  const list = h("div", { class: "suggestions", role: "group", "aria-label": "Folders" });
  const chip = (/** @type {string} */ folder, /** @type {string} */ text, /** @type {"files" | "left"} */ look) => {
    const onclick = () => {
      input.value = folder;
      input.focus();
      suggest();
    };
    return h("button", { type: "button", onclick }, icon(look), h("span", {}, text));
  };
  const suggest = async () => {
    const prefix = input.value;
    /** @type {import("./dom.js").Child[]} */
    const chips = await api.json(`api/v1/paths?${new URLSearchParams({ prefix, delimiter: "/", limit: "1000" })}`).then(
      (/** @type {{folders: string[]}} */ { folders }) =>
        folders
          .filter((folder) => !moving.includes(folder))
          .slice(0, 20)
          .map((folder) => chip(folder, titleOf(folder), "files")),
      (error) => [reason(error)],
    );
    if (prefix === input.value) fill(list, prefix !== "" && chip(folderOf(prefix), "Up", "left"), ...chips);
  };
  input.addEventListener("input", suggest);
  input.setSelectionRange(start.length, start.length);
  suggest();
  return {
    element: h("div", {}, field("To the folder", input), list),
    folder: () => (input.value === "/" ? "" : input.value.replace(/(?<=[^/])$/, "/")),
  };
}
