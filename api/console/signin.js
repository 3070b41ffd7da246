import { Api, ApiError } from "./api.js";
import { h } from "./dom.js";
import { reason } from "./format.js";
import { attempt, field } from "./ui.js";

/** @typedef {import("./api.js").Identity} Identity */

/**
 * Returns the tenant that a tenant key names, or "" for any other key.
 * @param {string} key
 */
export function keyOwner(key) {
  try {
    const encoded = /^cubby_([\w-]+)\./.exec(key)?.[1] ?? "";
    const raw = atob(encoded.replaceAll("-", "+").replaceAll("_", "/"));
    return new TextDecoder().decode(Uint8Array.from(raw, (c) => c.charCodeAt(0)));
  } catch {
    return "";
  }
}

/**
 * Finds out what a key may do, and the server's default scope if it has one.
 * @param {string} key
 * @returns {Promise<Identity>}
 */
export async function identify(key) {
  const api = new Api({ key, admin: false, tenant: "", user: "" });
  let admin = true;
  try {
    await api.tenants();
  } catch (error) {
    // It is a tenant key, or a gateway keeps these routes to itself.
    if (!(error instanceof ApiError && error.status === 403)) throw error;
    admin = false;
  }
  const usage = await api.usage().catch(() => null);
  return { key, admin, tenant: usage?.tenant.id ?? keyOwner(key), user: usage?.user.id ?? "" };
}

/**
 * The frame of the screens that come before the console.
 * @param {string} title
 * @param {string} text
 * @param {import("./dom.js").Child[]} children
 */
export function gate(title, text, ...children) {
  const logo = h("img", { src: "logo.svg", alt: "", width: 44, height: 44 });
  return h(
    "main",
    { class: "gate" },
    h("div", { class: "card" }, logo, h("h1", {}, title), h("p", { class: "muted" }, text), ...children),
  );
}

/**
 * @param {(identity: Identity) => void} enter
 * @param {string} [problem]
 */
export function keyForm(enter, problem) {
  const key = h("input", { name: "key", type: "password", required: true, autocomplete: "current-password" });
  const alert = h("p", { class: "problem", role: "alert" }, problem);
  const submit = async () => {
    try {
      enter(await identify(key.value.trim()));
    } catch (error) {
      alert.textContent = reason(error);
      key.select();
    }
  };
  return gate(
    "Sign in to Cubby",
    "Use the server key or a tenant key. It is kept in this tab only.",
    h(
      "form",
      { class: "stack", onsubmit: attempt(submit) },
      field("API key", key),
      alert,
      h("button", { class: "primary" }, "Continue"),
    ),
    h("a", { href: "#reference" }, "Read the API reference"),
  );
}
