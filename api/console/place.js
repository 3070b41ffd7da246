// Where the user is. All of it is in the URL's fragment, so that Back, a reload
// and a pasted link work, and the server never sees it.

/** @typedef {"tenant" | "user" | "folder" | "q" | "type" | "view" | "file"} Part */
/** @typedef {Record<Part | "page", string>} Place */

/** @type {Part[]} */
const parts = ["tenant", "user", "folder", "q", "type", "view", "file"];

/** @returns {Place} */
export function here() {
  const [, page, query] = /^#?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  const values = new URLSearchParams(query);
  const place = /** @type {Place} */ (Object.fromEntries(parts.map((part) => [part, values.get(part) ?? ""])));
  if (place.folder && !place.folder.endsWith("/")) place.folder += "/";
  return { ...place, page: page || "files" };
}

/** @param {Partial<Place>} place */
export function address(place) {
  const query = new URLSearchParams(parts.flatMap((part) => (place[part] ? [[part, place[part]]] : []))).toString();
  return `#${place.page}${query && "?"}${query.replaceAll("%2F", "/")}`;
}

/**
 * Changes some parts of the place. Listeners hear of it as of any other change.
 * @param {Partial<Place>} changes
 * @param {{replace?: boolean}} options With replace, Back passes over the place that is left.
 */
export function go(changes, { replace = false } = {}) {
  const next = address({ ...here(), ...changes });
  if (next === address(here())) return;
  history[replace ? "replaceState" : "pushState"](null, "", next);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

/**
 * Returns the changes that show a folder, and nothing else.
 * @param {string} folder
 */
export function into(folder) {
  return { folder, q: "", type: "", file: "" };
}
