// The drawer that shows one file, and what can be done with it. It is not modal:
// on a wide screen the list stays in use beside it.

import { download, move, remove } from "./actions.js";
import { ApiError } from "./api.js";
import { fill, h } from "./dom.js";
import { editor } from "./editor.js";
import { badge, titleOf } from "./entries.js";
import { bytes, count, label, moment, reason } from "./format.js";
import { address, go, here } from "./place.js";
import { preview } from "./preview.js";
import { publicLink, signedLink } from "./sharing.js";
import { versions } from "./trash.js";
import { button, copy, iconButton, notice } from "./ui.js";

/** @typedef {import("./api.js").StoredFile} StoredFile */

/**
 * @param {import("./api.js").Api} api
 * @param {string} id
 * @param {{stays: boolean, onChange: () => unknown}} options It stays if it takes another file's place.
 */
export function openDetails(api, id, { stays, onChange }) {
  let showing = new AbortController();
  const heading = h("div", { class: "heading" });
  const body = h("div", { class: "body" });
  const drawer = h(
    "dialog",
    { class: stays ? "drawer stays" : "drawer", "aria-label": "The open file" },
    h(
      "header",
      {},
      heading,
      iconButton("close", "Close", () => go({ file: "" })),
    ),
    body,
  );

  const reload = async () => {
    showing.abort();
    const { signal } = (showing = new AbortController());
    try {
      const { file } = await api.json(`api/v1/files/metadata/${encodeURIComponent(id)}`, { signal });
      fill(body, ...contents(api, file, { heading, signal, onChange, reload }));
    } catch (error) {
      if (signal.aborted) return;
      const gone = error instanceof ApiError && error.status === 404;
      const trash = h("a", { href: address({ page: "trash", tenant: here().tenant, user: here().user }) }, "the trash");
      fill(heading);
      fill(
        body,
        gone
          ? notice("trash", "This file is not here", "It may be in ", trash, ".")
          : notice("close", "This could not be loaded", reason(error)),
      );
    }
  };
  document.body.append(drawer);
  drawer.show();
  reload();
  return {
    reload,
    close() {
      showing.abort();
      drawer.remove();
    },
  };
}

/**
 * @param {import("./api.js").Api} api
 * @param {StoredFile} file
 * @param {{heading: Element, signal: AbortSignal, onChange: () => unknown, reload: () => Promise<void>}} drawer
 */
function contents(api, file, { heading, signal, onChange, reload }) {
  const facts = h("dl", { class: "facts" });
  const show = (/** @type {StoredFile} */ current) => {
    file = current;
    const summary = h("small", { class: "muted" }, `${bytes(file.size)} · ${file.mimeType}`);
    fill(heading, badge(file), h("div", {}, h("h2", {}, titleOf(file)), summary));
    fill(facts, ...describe(file));
  };
  const replaceBy = async (/** @type {string} */ id) => {
    await onChange();
    if (!signal.aborted) go({ file: id }, { replace: true });
  };
  const history = h("div", { class: "optional" });
  const showVersions = () => versions(history, api, file, (restored) => replaceBy(restored.objectId));
  const onSaved = (/** @type {StoredFile} */ saved) => {
    show(saved);
    showVersions();
    onChange();
  };
  show(file);
  showVersions();
  return [
    preview(api, file, show, signal),
    h(
      "div",
      { class: "row" },
      button("Download", () => download(api, [file]), { icon: "download", look: "primary" }),
      button("Move", async () => (await move(api, [file])) && Promise.all([onChange(), reload()]), { icon: "move" }),
      button("Delete", async () => (await remove(api, [file])) && replaceBy(""), { icon: "trash", look: "danger quiet" }),
    ),
    h("div", { class: "sharing" }, signedLink(api, file), publicLink(api, file)),
    facts,
    history,
    editor(api, file, onSaved),
  ];
}

/** @param {StoredFile} file */
function describe(file) {
  const fact = (/** @type {string} */ term, /** @type {string} */ value) => [h("dt", {}, term), h("dd", {}, value)];
  const copyable = (/** @type {string} */ term, /** @type {string} */ value, look = "mono") => [
    h("dt", {}, term),
    h(
      "dd",
      {},
      h("span", { class: look }, label(value)),
      iconButton("copy", `Copy the ${term}`, () => copy(term, value)),
    ),
  ];
  return [
    ...(file.path ? copyable("Path", file.path, "whole") : []),
    ...copyable("ID", file.objectId),
    ...copyable("SHA-256", file.checksum),
    ...fact("Size", count(file.size, "byte")),
    ...fact("Uploaded", moment(file.createdAt)),
    ...(file.lastModified === file.createdAt ? [] : fact("Modified", moment(file.lastModified))),
    ...(file.expiresAt ? fact("Expires", moment(file.expiresAt)) : []),
  ];
}
