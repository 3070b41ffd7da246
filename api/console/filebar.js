// The bar above the files: where they are, or else what can be done with those selected.

import { checkName, download, move, remove, rename } from "./actions.js";
import { h } from "./dom.js";
import { folderOf, titleOf } from "./entries.js";
import { icon } from "./icons.js";
import { address, go, here, into } from "./place.js";
import { ask, button, field, iconButton } from "./ui.js";

/** @param {import("./place.js").Place} place */
export function breadcrumbs(place) {
  const searching = place.q !== "" || place.type !== "";
  const trail = [""];
  for (let folder = searching ? "" : place.folder; folder; folder = folderOf(folder)) trail.splice(1, 0, folder);
  const links = trail.map((folder) =>
    h(
      "a",
      { href: address({ ...place, ...into(folder) }), "aria-current": !searching && folder === place.folder && "location" },
      folder ? titleOf(folder) : "Home",
    ),
  );
  const steps = searching ? [...links, h("span", { "aria-current": "location" }, "In all folders")] : links;
  return h(
    "div",
    { class: "crumbs", role: "navigation", "aria-label": "Folders" },
    ...steps.flatMap((step, i) => [i > 0 && icon("right"), step]),
  );
}

export function newFolder() {
  const name = h("input", { name: "name", required: true, autocomplete: "off" });
  const hint = h("p", { class: "muted" }, "A folder lasts as long as it holds a file, so upload one next.");
  return ask("New folder", [field("Name", name), hint], "Create", () => go(into(`${here().folder}${checkName(name.value)}/`)));
}

/**
 * @param {import("./api.js").Api} api
 * @param {import("./filetable.js").FileTable} table
 * @param {() => Promise<unknown>} refresh
 */
export function selectionBar(api, table, refresh) {
  const entries = table.selected;
  // Even what failed or was cancelled may have changed some of them.
  const changing = (/** @type {() => Promise<boolean>} */ action) => async () => {
    try {
      if (await action()) table.unselect();
    } finally {
      await refresh();
      if (document.activeElement === document.body) table.focus();
    }
  };
  const zipped = entries.length > 1 || typeof entries[0] === "string";
  return h(
    "div",
    { class: "selection", role: "group", "aria-label": "The selection" },
    iconButton("close", "Select nothing", () => (table.unselect(), table.focus())),
    h("strong", {}, `${entries.length} selected`),
    button(zipped ? "Download zip" : "Download", () => download(api, entries), { icon: "download" }),
    button(
      "Move",
      changing(() => move(api, entries)),
      { icon: "move" },
    ),
    entries.length === 1 &&
      button(
        "Rename",
        changing(() => rename(api, entries[0])),
        { icon: "rename" },
      ),
    button(
      "Delete",
      changing(() => remove(api, entries)),
      { icon: "trash", look: "danger" },
    ),
  );
}
