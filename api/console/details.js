// The drawer that shows one file, and what can be done with it.

import { fill, h } from "./dom.js";
import { editor } from "./editor.js";
import { fileBadge } from "./filetable.js";
import { bytes, count, label, moment } from "./format.js";
import { preview } from "./preview.js";
import { button, confirm, copy, dialog, iconButton, select, toast } from "./ui.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */

/**
 * Resolves when the drawer closes, to whether the file has changed.
 * @param {import("./api.js").Api} api
 * @param {StoredFile} listed
 * @returns {Promise<boolean>}
 */
export function openDetails(api, listed) {
  let file = listed;
  let deleted = false;
  const closed = new AbortController();
  const heading = h("div", { class: "heading" });
  const facts = h("dl", { class: "facts" });

  const show = (/** @type {StoredFile} */ current) => {
    file = current;
    fill(heading, h("h2", {}, label(file.fileName)), h("small", { class: "muted" }, `${bytes(file.size)} · ${file.mimeType}`));
    fill(facts, ...describe(file));
  };
  const life = select("The link works for", [
    ["600", "for 10 minutes"],
    ["3600", "for an hour"],
    ["86400", "for a day"],
    ["604800", "for a week"],
  ]);
  const share = async () => {
    const link = await api.link(file, "inline", Number(life.value));
    await copy("Link", link.shared, `It works until ${moment(link.expiresAt)}.`);
  };
  // Through a link the browser streams the file to the disk, whatever its size.
  const download = async () => h("a", { href: (await api.link(file, "attachment")).local, download: "" }).click();
  const remove = async () => {
    if (!(await confirm("Delete this file?", `${label(file.fileName)} will be gone for good.`, "Delete"))) return;
    await api.fetch(`api/v1/files/${file.objectId}`, { method: "DELETE" });
    deleted = true;
    drawer.close();
    toast("File deleted");
  };

  show(file);
  const drawer = dialog(
    label(file.fileName),
    "drawer",
    h(
      "header",
      {},
      fileBadge(file),
      heading,
      iconButton("close", "Close", () => drawer.close()),
    ),
    h(
      "div",
      { class: "body" },
      preview(api, file, show, closed.signal),
      h(
        "div",
        { class: "row" },
        button("Download", download, { icon: "download", look: "primary" }),
        h("div", { class: "joined" }, button("Copy link", share, { icon: "link" }), life),
        button("Delete", remove, { icon: "trash", look: "danger quiet" }),
      ),
      facts,
      editor(api, file, show),
    ),
  );
  return new Promise((resolve) => {
    drawer.addEventListener("close", () => {
      closed.abort();
      resolve(deleted || file !== listed);
    });
  });
}

/** @param {StoredFile} file */
function describe(file) {
  const fact = (/** @type {string} */ term, /** @type {string} */ value) => [h("dt", {}, term), h("dd", {}, value)];
  const copyable = (/** @type {string} */ term, /** @type {string} */ value) => [
    h("dt", {}, term),
    h(
      "dd",
      {},
      h("span", { class: "mono" }, value),
      iconButton("copy", `Copy the ${term}`, () => copy(term, value)),
    ),
  ];
  return [
    ...copyable("ID", file.objectId),
    ...copyable("SHA-256", file.checksum),
    ...fact("Size", count(file.size, "byte")),
    ...fact("Uploaded", moment(file.createdAt)),
    ...(file.lastModified === file.createdAt ? [] : fact("Modified", moment(file.lastModified))),
    ...(file.expiresAt ? fact("Expires", moment(file.expiresAt)) : []),
  ];
}
