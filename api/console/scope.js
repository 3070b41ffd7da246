import { Api } from "./api.js";
import { fill, h } from "./dom.js";
import { bytes, count, reason } from "./format.js";
import { keyOwner } from "./signin.js";
import { attempt, field } from "./ui.js";

/** @typedef {import("./api.js").Holder} Holder */

const mostSuggestions = 6;

/**
 * A field for an id, with the known ids that match what has been typed.
 * @param {string} title
 * @param {string} value
 * @param {() => void} onPick
 */
function picker(title, value, onPick) {
  const input = h("input", {
    name: title.toLowerCase(),
    value,
    required: true,
    autocomplete: "off",
    autocapitalize: "none",
    spellcheck: "false",
  });
  const list = h("div", { class: "suggestions", role: "group", "aria-label": `Known ${title.toLowerCase()}s` });
  /** @type {Holder[]} */
  let known = [];
  const suggest = (/** @type {string} */ typed) => {
    const matches = known.filter(({ id }) => id.toLowerCase().includes(typed.toLowerCase()));
    const chips = matches.slice(0, mostSuggestions).map(({ id, usage }) => {
      const onclick = () => {
        input.value = id;
        onPick();
      };
      return h(
        "button",
        { type: "button", title: `${count(usage.files, "file")}, ${bytes(usage.bytes)}`, onclick },
        h("span", {}, id),
      );
    });
    fill(
      list,
      ...chips,
      matches.length > chips.length && h("span", { class: "muted" }, `and ${matches.length - chips.length} more`),
    );
  };
  input.addEventListener("input", () => suggest(input.value));
  return {
    input,
    element: h("div", {}, field(title, input), list),
    offer(/** @type {Holder[]} */ holders) {
      known = holders;
      suggest("");
    },
  };
}

/**
 * Asks for a tenant and a user. Only a server key may list them; any key may name a new user.
 * @param {Api} api
 * @param {(identity: import("./api.js").Identity) => void} enter
 */
export function scopeForm(api, enter) {
  const alert = h("p", { class: "problem", role: "alert" });
  const user = picker("User", api.identity.user, () => form.requestSubmit());
  const tenant = picker("Tenant", api.identity.tenant, () => {
    user.input.value = "";
    user.input.focus();
    offerUsers();
  });
  const offerUsers = async () => {
    const id = tenant.input.value.trim();
    const users = id ? await api.users(id).catch(() => []) : [];
    if (id === tenant.input.value.trim()) user.offer(users);
  };
  if (api.identity.admin) {
    api.tenants().then(tenant.offer, (error) => (alert.textContent = reason(error)));
    tenant.input.addEventListener("change", offerUsers);
    offerUsers();
  }
  tenant.input.readOnly = !api.identity.admin && keyOwner(api.identity.key) !== "";
  const submit = async () => {
    const identity = { ...api.identity, tenant: tenant.input.value.trim(), user: user.input.value.trim() };
    try {
      await new Api(identity).usage();
      enter(identity);
    } catch (error) {
      alert.textContent = reason(error);
    }
  };
  const form = h(
    "form",
    { class: "stack", onsubmit: attempt(submit) },
    tenant.element,
    user.element,
    alert,
    h("button", { class: "primary" }, "Open"),
  );
  return form;
}
