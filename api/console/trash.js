// Kept files: the page of the trash, and the earlier versions of one file.

import { save } from "./actions.js";
import { fill, h } from "./dom.js";
import { badge, caption, nameOf, titleOf } from "./entries.js";
import { bytes, count, moment, period, reason, relative } from "./format.js";
import { button, confirm, iconButton, load, notice, pageHeader, table, toast } from "./ui.js";

/** @typedef {import("./api.js").Api} Api */
/** @typedef {import("./api.js").StoredFile} StoredFile */
/** @typedef {StoredFile & {deletedAt: string, purgeAt?: string, reason: string}} KeptFile */

/**
 * Returns a table of kept files that reads on when it is asked to, or null if there are none.
 * @param {Api} api
 * @param {Record<string, string>} filters
 * @param {[look: string, title: string][]} columns
 * @param {(file: KeptFile) => import("./dom.js").Child[][]} cells
 */
async function keptTable(api, filters, columns, cells) {
  const query = new URLSearchParams(filters);
  /** @type {KeptFile[]} */
  const files = [];
  const element = h("div");
  const more = button("Show more", () => readOn(), { look: "quiet more" });
  const readOn = async () => {
    const page = await api.json(`api/v1/trash?${query}`);
    files.push(...page.files);
    query.set("cursor", page.nextCursor ?? "");
    fill(element, table("kept", columns, files.map(cells)), Boolean(page.nextCursor) && more);
  };
  await readOn();
  return files.length > 0 ? element : null;
}

/**
 * @param {Api} api
 * @param {KeptFile} file
 * @param {(file: StoredFile) => unknown} onRestored
 */
function keptActions(api, file, onRestored) {
  const path = `api/v1/trash/${file.objectId}`;
  const restore = async () => {
    const restored = await api.json(`${path}/restore`, { method: "POST" });
    toast(`${titleOf(file)} restored`);
    await onRestored(restored.file);
  };
  return [
    button("Restore", restore, { icon: "restore", look: "quiet" }),
    iconButton("download", `Download ${titleOf(file)}`, () => save(api.fetch(path), nameOf(file))),
  ];
}

/**
 * Fills an element with a file's earlier versions, if it has any.
 * @param {Element} into
 * @param {Api} api
 * @param {StoredFile} file
 * @param {(file: StoredFile) => unknown} onRestored
 */
export async function versions(into, api, { path }, onRestored) {
  /** @type {[string, string][]} */
  const columns = [
    ["", "Uploaded"],
    ["size", "Size"],
    ["action", "Actions"],
  ];
  const cells = (/** @type {KeptFile} */ file) => [
    [moment(file.createdAt)],
    [bytes(file.size)],
    keptActions(api, file, onRestored),
  ];
  const list =
    path &&
    (await keptTable(api, { path, limit: "10" }, columns, cells).catch((error) => h("p", { class: "problem" }, reason(error))));
  fill(into, list ? h("section", { class: "versions" }, h("h3", {}, "Earlier versions"), list) : null);
}

/** @param {import("./shell.js").Context} context */
export function trashPage({ api, recount }) {
  const summary = h("span", {}, "\u00a0");
  const list = h("div", { class: "card flush" });
  const emptyIt = async () => {
    const effect = "Every deleted file and every earlier version of this user will be gone for good.";
    if (!(await confirm("Empty the trash?", effect, "Empty the trash"))) return;
    toast(`${count((await api.json("api/v1/trash", { method: "DELETE" })).purged, "file")} deleted for good`);
    await show();
  };
  const emptying = button("Empty the trash", emptyIt, { icon: "trash", look: "danger" });
  const purge = async (/** @type {KeptFile} */ file) => {
    if (!(await confirm("Delete for good?", `${titleOf(file)} cannot be restored afterwards.`, "Delete"))) return;
    await api.fetch(`api/v1/trash/${file.objectId}`, { method: "DELETE" });
    await show();
  };
  const cells = (/** @type {KeptFile} */ file) => {
    const left = `${file.reason === "replaced" ? "Replaced" : "Deleted"} ${relative(file.deletedAt)}`;
    const goes = file.purgeAt ? `Goes ${relative(file.purgeAt)}` : "Kept until it is deleted";
    return [
      [h("div", { class: "entry", title: titleOf(file) }, badge(file), caption(file, true))],
      [h("div", { title: moment(file.deletedAt) }, left), h("small", {}, goes)],
      [bytes(file.size)],
      [...keptActions(api, file, show), iconButton("trash", `Delete ${titleOf(file)} for good`, () => purge(file))],
    ];
  };
  /** @type {() => Promise<void>} */
  const show = () =>
    load(list, async () => {
      /** @type {[string, string][]} */
      const columns = [
        ["name", "Name"],
        ["left", "When"],
        ["size", "Size"],
        ["action", "Actions"],
      ];
      const [usage, kept] = await Promise.all([recount(), keptTable(api, { limit: "100" }, columns, cells)]);
      summary.textContent = usage && `${count(usage.user.keptFiles ?? 0, "file")} · ${bytes(usage.user.keptBytes ?? 0)}`;
      emptying.hidden = !kept;
      if (usage?.keepDeletedSeconds === 0 && !kept)
        return [
          notice(
            "trash",
            "This tenant keeps no trash",
            "A file that is deleted is gone at once. The server key can change that under Settings.",
          ),
        ];
      const hint = usage && `Files that are deleted or replaced stay here for ${period(usage.keepDeletedSeconds)}.`;
      return [kept ?? notice("trash", "The trash is empty", hint)];
    });
  emptying.hidden = true;
  show();
  return h("div", { class: "browser" }, pageHeader("Trash", summary, emptying), list);
}
