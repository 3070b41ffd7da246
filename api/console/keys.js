// Lists, makes and revokes a tenant's keys, for the API and for S3.

import { h } from "./dom.js";
import { label, moment } from "./format.js";
import { attempt, button, confirm, load, notice, pageHeader, reveal, table, toast } from "./ui.js";

/** @typedef {import("./api.js").Key} Key */

/** @param {import("./shell.js").Context} context */
export function keysPage({ api }) {
  const { key, tenant } = api.identity;
  const user = h("input", {
    name: "user",
    placeholder: "Only for this user",
    "aria-label": "The one user of the new S3 key",
    autocapitalize: "none",
  });
  const unchecked = "This server checks no keys but those for S3. The others take effect once it is started with CUBBY_API_KEY.";
  return h(
    "div",
    { class: "stack sections" },
    pageHeader("Keys", `A key acts for the users of ${tenant}, and for no other tenant.`),
    key === "" && h("p", { class: "banner" }, unchecked),
    keySection(api, {
      route: "keys",
      noun: "key",
      title: "API keys",
      hint: "Make one for each program that works for this tenant.",
      secret: (made) => made.key,
    }),
    keySection(api, {
      route: "s3-keys",
      noun: "S3 key",
      title: "S3 keys",
      hint: "An S3 client sees each user as a bucket. The server must be started with --s3-listen.",
      secret: (made) => `export AWS_ACCESS_KEY_ID=${made.accessKeyId}\nexport AWS_SECRET_ACCESS_KEY=${made.secretAccessKey}`,
      user,
    }),
  );
}

/**
 * @param {import("./api.js").Api} api
 * @param {{route: string, noun: string, title: string, hint: string, secret: (made: any) => string, user?: HTMLInputElement}} kind
 */
function keySection(api, { route, noun, title, hint, secret, user }) {
  const path = `${api.tenantPath()}/${route}`;
  const list = h("div", { class: "card flush" });
  const name = h("input", {
    name: "name",
    placeholder: "What is the key for?",
    "aria-label": `Name of the new ${noun}`,
    autocomplete: "off",
  });

  const revoke = async (/** @type {Key} */ item) => {
    if (!(await confirm(`Revoke this ${noun}?`, `Whatever uses ${label(item.name || item.id)} loses access at once.`, "Revoke")))
      return;
    await api.fetch(`${path}/${encodeURIComponent(item.id)}`, { method: "DELETE" });
    toast("Key revoked");
    await show();
    name.focus();
  };
  const cells = (/** @type {Key} */ item) => [
    [
      h("div", { class: !item.name && "muted" }, label(item.name) || "Unnamed"),
      user && h("small", { class: "muted" }, item.user ? `Only ${label(item.user)}, in the bucket ${item.bucket}` : "Every user"),
    ],
    [h("span", { class: "mono" }, item.accessKeyId ?? item.id)],
    [moment(item.createdAt)],
    [button("Revoke", () => revoke(item), { look: "danger quiet" })],
  ];
  const show = () =>
    load(list, async () => {
      /** @type {{keys: Key[]}} */
      const { keys } = await api.json(path);
      if (keys.length === 0) return [notice("keys", `No ${noun}s yet`, hint)];
      return [
        table(
          "keys",
          [
            ["", "Name"],
            ["id", user ? "Access key" : "ID"],
            ["created", "Created"],
            ["action", "Action"],
          ],
          keys.map(cells),
        ),
      ];
    });
  const create = async () => {
    const made = await api.json(path, { json: { name: name.value.trim(), user: user?.value.trim() || undefined } });
    form.reset();
    reveal(`Your new ${noun}`, "Copy it now. It cannot be shown again.", secret(made));
    await show();
  };
  const form = h(
    "form",
    { class: "toolbar", onsubmit: attempt(create) },
    name,
    user,
    h("button", { class: "primary" }, `Create ${noun}`),
  );
  show();
  return h("section", { class: route }, h("h2", {}, title), form, list);
}
