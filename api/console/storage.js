// What the browser keeps. The key lasts only as long as its tab.

/** @typedef {import("./api.js").Identity} Identity */

// Two servers may share an origin, under different prefixes.
const identityItem = `cubby:${new URL(".", import.meta.url).pathname}`;
const themeItem = "cubby:theme";

/**
 * A browser may forbid storage. The console then works, and forgets.
 * @template T
 * @param {() => T} use
 */
function ifAllowed(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

/** @returns {Identity | null} */
export function recall() {
  return ifAllowed(() => JSON.parse(sessionStorage.getItem(identityItem) ?? "null"));
}

/** @param {Identity | null} identity */
export function remember(identity) {
  ifAllowed(() =>
    identity ? sessionStorage.setItem(identityItem, JSON.stringify(identity)) : sessionStorage.removeItem(identityItem),
  );
}

export function restoreTheme() {
  document.documentElement.dataset.theme = ifAllowed(() => localStorage.getItem(themeItem)) ?? "";
}

/** Switches between light and dark. Back at the system's choice, it follows the system again. */
export function toggleTheme() {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (dataset.theme || system) === "dark" ? "light" : "dark";
  const theme = next === system ? "" : next;
  dataset.theme = theme;
  ifAllowed(() => localStorage.setItem(themeItem, theme));
}
