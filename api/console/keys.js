// Lists, makes and revokes a tenant's keys.

import { h } from "./dom.js";
import { label, moment } from "./format.js";
import { attempt, button, confirm, load, notice, pageHeader, reveal, toast } from "./ui.js";

/** @typedef {import("./api.js").Key} Key */

/** @param {import("./shell.js").Context} context */
export function keysPage({ api }) {
  const { admin, key, tenant } = api.identity;
  const header = pageHeader("Keys", `A tenant key acts for every user of ${tenant}, and for no other tenant.`);
  const list = h("div", { class: "card flush" });
  if (!admin) {
    list.append(notice("keys", "This needs the server key", "Only whoever administers the server can see and change keys."));
    return h("div", {}, header, list);
  }
  const path = `${api.tenantPath()}/keys`;
  const name = h("input", {
    name: "name",
    placeholder: "What is the key for?",
    "aria-label": "Name of the new key",
    autocomplete: "off",
  });

  const revoke = async (/** @type {Key} */ { id, name: title }) => {
    if (!(await confirm("Revoke this key?", `Whatever uses ${label(title || id)} loses access at once.`, "Revoke"))) return;
    await api.fetch(`${path}/${encodeURIComponent(id)}`, { method: "DELETE" });
    toast("Key revoked");
    await show();
    name.focus();
  };
  const row = (/** @type {Key} */ item) =>
    h(
      "tr",
      {},
      h("td", {}, item.name ? label(item.name) : h("span", { class: "muted" }, "Unnamed")),
      h("td", { class: "mono id" }, item.id),
      h("td", { class: "created" }, moment(item.createdAt)),
      h(
        "td",
        { class: "action" },
        button("Revoke", () => revoke(item), { look: "danger quiet" }),
      ),
    );
  const show = () =>
    load(list, async () => {
      /** @type {{keys: Key[]}} */
      const { keys } = await api.json(path);
      if (keys.length === 0) return [notice("keys", "No keys yet", "Make one for each program that works for this tenant.")];
      const headings = [
        ["", "Name"],
        ["id", "ID"],
        ["created", "Created"],
        ["action", "Action"],
      ].map(([look, text]) => h("th", { class: look }, text));
      return [h("table", { class: "keys" }, h("thead", {}, h("tr", {}, ...headings)), h("tbody", {}, ...keys.map(row)))];
    });
  const create = async () => {
    const made = await api.json(path, { json: { name: name.value.trim() } });
    name.value = "";
    reveal("Your new key", "Copy it now. The server keeps only its hash, so it cannot be shown again.", made.key);
    await show();
  };

  show();
  return h(
    "div",
    {},
    header,
    key === "" &&
      h("p", { class: "banner" }, "This server checks no keys. They take effect once it is started with CUBBY_API_KEY."),
    h("form", { class: "toolbar", onsubmit: attempt(create) }, name, h("button", { class: "primary" }, "Create key")),
    list,
  );
}
