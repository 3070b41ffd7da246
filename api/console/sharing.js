// A file's links: one that expires, and one that is public.

import { ApiError } from "./api.js";
import { fill, h } from "./dom.js";
import { moment, reason } from "./format.js";
import { button, confirm, copy, select, toast } from "./ui.js";

/** @typedef {import("./api.js").Api} Api */
/** @typedef {import("./api.js").StoredFile} StoredFile */

/**
 * @param {Api} api
 * @param {StoredFile} file
 */
export function signedLink(api, file) {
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
  return h("div", { class: "joined" }, button("Copy link", share, { icon: "link" }), life);
}

/**
 * Stays empty unless the tenant allows public links.
 * @param {Api} api
 * @param {StoredFile} file
 */
export function publicLink(api, file) {
  const element = h("div", { class: "optional" });
  const path = `api/v1/files/${file.objectId}/public-link`;
  const copyIt = (/** @type {string} */ url) =>
    copy("Public link", api.addresses(url, "/public/").shared, "Anyone who has it can read the file.");
  const create = async () => {
    const { url } = await api.json(path, { method: "PUT" });
    show(url)?.focus();
    await copyIt(url);
  };
  const revoke = async () => {
    const effect = "It stops working for good, though caches may show the file a while longer.";
    if (!(await confirm("Revoke the public link?", effect, "Revoke"))) return;
    await api.fetch(path, { method: "DELETE" });
    show("")?.focus();
    toast("Public link revoked");
  };
  const show = (/** @type {string} */ url) => {
    const revoking = button("Revoke", revoke, { look: "danger" });
    const copying = button("Copy public link", () => copyIt(url), { icon: "globe" });
    fill(element, url ? h("div", { class: "joined" }, copying, revoking) : button("Make public", create, { icon: "globe" }));
    return element.querySelector("button");
  };
  api
    .usage()
    .then(async ({ publicLinks }) => publicLinks && show((await api.json(path)).url))
    .catch((error) =>
      error instanceof ApiError && error.code === "LINK_NOT_FOUND"
        ? show("")
        : fill(element, h("small", { class: "problem" }, reason(error))),
    );
  return element;
}
