// The frame around the pages: navigation, the scope, and the quota at a glance.

import { fill, h } from "./dom.js";
import { acceptDrops } from "./drop.js";
import { filesPage } from "./files.js";
import { bytes, count, label } from "./format.js";
import { icon } from "./icons.js";
import { keysPage } from "./keys.js";
import { address, here } from "./place.js";
import { referencePage } from "./reference.js";
import { scopeForm } from "./scope.js";
import { settingsPage } from "./settings.js";
import { toggleTheme } from "./storage.js";
import { trashPage } from "./trash.js";
import { dialog, iconButton, notice, pageHeader } from "./ui.js";
import { charged, meter, usagePage } from "./usage.js";
import { webhooksPage } from "./webhooks.js";

/**
 * @typedef {object} Context What a page works with.
 * @property {import("./api.js").Api} api
 * @property {import("./uploads.js").Uploads} uploads
 * @property {(files: import("./uploads.js").Named[]) => void} upload Stores them in the folder that is shown.
 * @property {AbortSignal} signal Aborted when the page is left.
 * @property {() => Promise<import("./api.js").Usage | null>} recount Reads the usage again, and shows it.
 */

/** @type {{id: import("./icons.js").IconName, title: string, render: (context: Context) => HTMLElement, forAdmin?: boolean}[]} */
const pages = [
  { id: "files", title: "Files", render: filesPage },
  { id: "trash", title: "Trash", render: trashPage },
  { id: "usage", title: "Usage", render: usagePage },
  { id: "settings", title: "Settings", render: settingsPage, forAdmin: true },
  { id: "keys", title: "Keys", render: keysPage, forAdmin: true },
  { id: "webhooks", title: "Webhooks", render: webhooksPage, forAdmin: true },
  { id: "reference", title: "API", render: referencePage },
];

/**
 * @param {Omit<Context, "recount" | "upload"> & {enter: (identity: import("./api.js").Identity) => void, signOut: () => void}} options
 */
export function shell({ api, uploads, signal, enter, signOut }) {
  const { key, admin, tenant, user } = api.identity;
  const main = h("main", { tabindex: -1 });
  const links = pages.map(({ id, title }) => h("a", { href: address({ page: id, tenant, user }) }, icon(id), title));
  const glance = h("div", { class: "glance" });

  const recount = async () => {
    const usage = await api.usage().catch(() => null); // the page says why
    if (usage) fill(glance, ...atAGlance(usage));
    return usage;
  };

  // A search shows no folder, so what is uploaded meanwhile goes to the one that it began in.
  const upload = (/** @type {import("./uploads.js").Named[]} */ files) => uploads.add(api, here().folder, files);

  let visit = new AbortController();
  /** @type {(typeof pages)[0] | undefined} */
  let shown;
  const route = () => {
    for (const open of document.querySelectorAll("dialog")) if (open.matches(":modal")) open.close();
    const page = pages.find(({ id }) => id === here().page) ?? pages[0];
    if (page === shown) return; // it follows the rest of the URL itself
    visit.abort();
    visit = new AbortController();
    links.forEach((link, i) => (link.ariaCurrent = pages[i] === page ? "page" : null));
    document.title = `${page.title} · Cubby`;
    if (shown) main.focus({ preventScroll: true });
    shown = page;
    const context = { api, uploads, upload, recount, signal: AbortSignal.any([signal, visit.signal]) };
    fill(main, page.forAdmin && !admin ? outOfReach(page) : page.render(context));
    scrollTo(0, 0);
  };
  addEventListener("hashchange", route, { signal });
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
    acceptDrops(() => label(here().folder) || `the files of ${user}`, upload, signal),
  );
}

/** @param {(typeof pages)[0]} page */
function outOfReach({ id, title }) {
  const why = notice(id, "This needs the server key", "Only whoever administers the server can see and change these.");
  return h("div", {}, pageHeader(title, ""), h("div", { class: "card flush" }, why));
}

/**
 * Shows whichever quota of bytes is the nearer to full.
 * @param {import("./api.js").Usage} usage
 */
function atAGlance({ user, tenant }) {
  const limited = [user, tenant].filter((quota) => quota.maxBytes > 0);
  const [nearest] = limited.sort((a, b) => charged(b) / b.maxBytes - charged(a) / a.maxBytes);
  if (!nearest) return [h("strong", {}, bytes(user.bytes)), h("small", { class: "muted" }, `in ${count(user.files, "file")}`)];
  return [
    h("strong", {}, nearest === user ? "Your storage" : "Tenant storage"),
    meter("Storage", charged(nearest), nearest.maxBytes),
    h("small", { class: "muted" }, `${bytes(charged(nearest))} of ${bytes(nearest.maxBytes)}`),
  ];
}
