// The frame around the pages: navigation, the scope, and the quota at a glance.

import { fill, h } from "./dom.js";
import { acceptDrops } from "./drop.js";
import { filesPage } from "./files.js";
import { bytes, count } from "./format.js";
import { icon } from "./icons.js";
import { keysPage } from "./keys.js";
import { referencePage } from "./reference.js";
import { scopeForm } from "./scope.js";
import { toggleTheme } from "./storage.js";
import { dialog, iconButton } from "./ui.js";
import { meter, usagePage } from "./usage.js";

/**
 * @typedef {object} Context What a page works with.
 * @property {import("./api.js").Api} api
 * @property {import("./uploads.js").Uploads} uploads
 * @property {AbortSignal} signal Aborted when the page is left.
 * @property {() => Promise<import("./api.js").Usage | null>} recount Reads the usage again, and shows it.
 */

/** @type {{id: import("./icons.js").IconName, title: string, render: (context: Context) => HTMLElement}[]} */
const pages = [
  { id: "files", title: "Files", render: filesPage },
  { id: "usage", title: "Usage", render: usagePage },
  { id: "keys", title: "Keys", render: keysPage },
  { id: "reference", title: "API", render: referencePage },
];

/**
 * @param {Omit<Context, "recount"> & {enter: (identity: import("./api.js").Identity) => void, signOut: () => void}} options
 */
export function shell({ api, uploads, signal, enter, signOut }) {
  const { key, admin, tenant, user } = api.identity;
  const main = h("main", { tabindex: -1 });
  const links = pages.map(({ id, title }) => h("a", { href: `#${id}` }, icon(id), title));
  const glance = h("div", { class: "glance" });

  const recount = async () => {
    const usage = await api.usage().catch(() => null); // the page says why
    if (usage) fill(glance, ...atAGlance(usage));
    return usage;
  };

  let visit = new AbortController();
  const route = () => {
    visit.abort();
    visit = new AbortController();
    for (const open of document.querySelectorAll("dialog")) open.close();
    const page = pages.find(({ id }) => `#${id}` === location.hash) ?? pages[0];
    links.forEach((link, i) => (link.ariaCurrent = pages[i] === page ? "page" : null));
    document.title = `${page.title} · Cubby`;
    fill(main, page.render({ api, uploads, recount, signal: AbortSignal.any([signal, visit.signal]) }));
    scrollTo(0, 0);
  };
  addEventListener("hashchange", route, { signal });
  addEventListener("hashchange", () => main.focus({ preventScroll: true }), { signal });
  route();
  recount();

  const switchScope = () =>
    dialog("Switch tenant or user", "prompt", h("h2", {}, "Switch tenant or user"), scopeForm(api, enter));
  return h(
    "div",
    { class: "shell" },
    h(
      "aside",
      { class: "sidebar" },
      h("div", { class: "brand" }, h("img", { src: "logo.svg", alt: "", width: 28, height: 28 }), h("span", {}, "Cubby")),
      h(
        "button",
        { class: "scope", title: "Switch tenant or user", onclick: switchScope },
        h("span", { class: "avatar", "aria-hidden": "true" }, [...user][0].toUpperCase()),
        h("span", { class: "who" }, h("strong", {}, user), h("small", {}, tenant)),
        icon("swap"),
      ),
      h("nav", { "aria-label": "Pages" }, ...links),
      glance,
      h(
        "footer",
        {},
        h("small", { class: "muted" }, !key ? "No key needed" : admin ? "Server key" : "Tenant key"),
        iconButton("theme", "Switch between light and dark", toggleTheme),
        key !== "" && iconButton("leave", "Sign out", signOut),
      ),
    ),
    main,
    acceptDrops(`${tenant} / ${user}`, (files) => uploads.add(api, files), signal),
  );
}

/**
 * Shows whichever quota of bytes is the nearer to full.
 * @param {import("./api.js").Usage} usage
 */
function atAGlance({ user, tenant }) {
  const limited = [user, tenant].filter((quota) => quota.maxBytes > 0);
  const [nearest] = limited.sort((a, b) => b.bytes / b.maxBytes - a.bytes / a.maxBytes);
  if (!nearest) return [h("strong", {}, bytes(user.bytes)), h("small", { class: "muted" }, `in ${count(user.files, "file")}`)];
  return [
    h("strong", {}, nearest === user ? "Your storage" : "Tenant storage"),
    meter("Storage", nearest.bytes, nearest.maxBytes),
    h("small", { class: "muted" }, `${bytes(nearest.bytes)} of ${bytes(nearest.maxBytes)}`),
  ];
}
