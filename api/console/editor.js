// The form for a file's name, expiry and metadata.

import { renaming } from "./actions.js";
import { h } from "./dom.js";
import { nameOf } from "./entries.js";
import { attempt, button, field, iconButton, toast, tracked } from "./ui.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */

/** @param {string | undefined} time */
function localTime(time) {
  if (!time) return "";
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

/**
 * @param {import("./api.js").Api} api
 * @param {StoredFile} file
 * @param {(file: StoredFile) => void} onSaved
 * @returns {HTMLFormElement}
 */
export function editor(api, file, onSaved) {
  const name = tracked(nameOf(file), { name: "fileName", required: true });
  const expiry = tracked(localTime(file.expiresAt), { name: "expiresAt", type: "datetime-local" });
  /** @type {Set<{key: () => string, value: () => string}>} */
  const pairs = new Set();
  const list = h("div", { class: "pairs" });
  const add = button("Add metadata", () => addPair("", "").focus(), { icon: "plus", look: "quiet" });

  const addPair = (/** @type {string} */ keyText, /** @type {string} */ valueText) => {
    const key = tracked(keyText, { placeholder: "Key", "aria-label": "Metadata key", autocapitalize: "none" });
    const value = tracked(valueText, { placeholder: "Value", "aria-label": "Metadata value" });
    const pair = { key: key.text, value: value.text };
    const remove = () => {
      pairs.delete(pair);
      row.remove();
      add.focus();
    };
    const row = h("div", {}, key.input, value.input, iconButton("close", "Remove this entry", remove));
    pairs.add(pair);
    list.append(row);
    return key.input;
  };
  for (const [key, value] of Object.entries(file.metadata)) addPair(key, value);

  // Only what was changed is sent, so that another person's edit of the rest stands.
  const save = async () => {
    /** @type {Record<string, unknown>} */
    const patch = {
      metadata: metadataPatch(
        file.metadata,
        [...pairs].map((pair) => [pair.key(), pair.value()]),
      ),
    };
    if (name.changed()) Object.assign(patch, renaming(file, name.text()));
    if (expiry.changed()) patch.expiresAt = expiry.text() ? new Date(expiry.text()).toISOString() : null;
    if (expiry.changed() && new Date(expiry.text()) <= new Date())
      throw new Error("That expiry is in the past. Choose a later time, or none.");
    const saved = (await api.json(`api/v1/files/metadata/${file.objectId}`, { method: "PATCH", json: patch })).file;
    const fresh = editor(api, saved, onSaved);
    form.replaceWith(fresh);
    /** @type {HTMLElement | null} */ (fresh.querySelector("[type=submit]"))?.focus();
    onSaved(saved);
    toast("Saved");
  };
  const form = h(
    "form",
    { class: "stack editor", onsubmit: attempt(save) },
    h("div", { class: "columns" }, field("Name", name.input), field("Expires", expiry.input)),
    h("fieldset", {}, h("legend", {}, "Metadata"), list),
    h("div", { class: "row" }, add, h("button", { type: "submit" }, "Save changes")),
  );
  return form;
}

/**
 * Returns the merge patch that turns before into these pairs.
 * @param {Record<string, string>} before
 * @param {[string, string][]} pairs
 */
function metadataPatch(before, pairs) {
  const after = new Map();
  for (const [key, value] of pairs) {
    if (key === "" && value === "") continue;
    if (key === "") throw new Error(`The value "${value}" needs a key.`);
    if (after.has(key)) throw new Error(`The key "${key}" is there twice.`);
    after.set(key, value);
  }
  const removed = Object.keys(before).filter((key) => !after.has(key));
  return Object.fromEntries([
    ...removed.map((key) => [key, null]),
    ...[...after].filter(([key, value]) => before[key] !== value),
  ]);
}
