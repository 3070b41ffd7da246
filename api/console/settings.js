// The form for a tenant's quotas and settings.

import { h } from "./dom.js";
import { bytes, period, reason } from "./format.js";
import { attempt, field, load, pageHeader, toast, tracked } from "./ui.js";

/** @typedef {{show: (value: any) => string, parse: (text: string) => unknown, example: string}} Unit */

/**
 * Reads a number and its unit. Nothing means 0.
 * @param {string} text
 * @param {(unit: string) => number | undefined} factorOf
 */
function amount(text, factorOf) {
  const [, number, unit] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(text.toLowerCase()) ?? [];
  return Number(text) === 0 ? 0 : Number(number) * (factorOf(unit ?? "") ?? NaN);
}

/** @param {string} unit */
function bytesIn(unit) {
  const [, prefix, binary] = /^([kmgtp])(i?)b$/.exec(unit) ?? [];
  return prefix ? (binary ? 1024 : 1000) ** ("kmgtp".indexOf(prefix) + 1) : { "": 1, b: 1 }[unit];
}

/** @param {string} unit */
function secondsIn(unit) {
  const known = Object.entries({ seconds: 1, minutes: 60, hours: 3600, days: 86400 });
  return unit ? known.find(([name]) => name.startsWith(unit))?.[1] : undefined;
}

/** @type {Record<string, Unit>} */
const units = {
  // In the one locale that amount reads.
  size: { show: (n) => bytes(n, "en").replace(",", ""), parse: (text) => Math.ceil(amount(text, bytesIn)), example: "50 GiB" },
  time: { show: period, parse: (text) => Math.ceil(amount(text, secondsIn)), example: "30 days" },
  count: { show: String, parse: (text) => (/^\d*$/.test(text) ? Number(text) : NaN), example: "1000" },
  rate: { show: String, parse: (text) => amount(text, (unit) => (unit ? undefined : 1)), example: "100" },
  types: { show: (list) => list.join(", "), parse: (text) => text.split(/[\s,]+/).filter(Boolean), example: "image/*" },
};

/** @type {[title: string, fields: [name: string, title: string, unit: Unit, ifEmpty: string][]][]} */
const groups = [
  [
    "Quotas",
    [
      ["maxBytes", "Storage of the tenant", units.size, "No limit"],
      ["maxFiles", "Files of the tenant", units.count, "No limit"],
      ["maxUserBytes", "Storage of each user", units.size, "No limit"],
      ["maxUserFiles", "Files of each user", units.count, "No limit"],
    ],
  ],
  [
    "Uploads and requests",
    [
      ["maxFileSize", "Largest file", units.size, "The server's limit"],
      ["allowedTypes", "Allowed types", units.types, "All"],
      ["requestsPerSecond", "Requests a second", units.rate, "No limit"],
      ["maxInFlight", "Requests at once", units.count, "No limit"],
    ],
  ],
  [
    "Keeping and sharing",
    [
      ["keepDeletedSeconds", "Keep deleted files for", units.time, "No trash"],
      ["keepEventsSeconds", "Keep events for", units.time, "7 days, while there is a webhook"],
    ],
  ],
];

/** @param {import("./shell.js").Context} context */
export function settingsPage({ api, recount }) {
  const page = h("div");
  const show = () => load(page, async () => [form(await api.json(api.tenantPath()))]);

  const form = (/** @type {Record<string, any>} */ current) => {
    /** @type {((into: Record<string, unknown>) => void)[]} */
    const readers = [];
    const input = (/** @type {(typeof groups)[0][1][0]} */ [name, title, unit, placeholder]) => {
      const { input, changed, text } = tracked(current[name] ? unit.show(current[name]) : "", {
        name,
        placeholder,
        autocomplete: "off",
      });
      readers.push((into) => {
        if (changed()) into[name] = unit.parse(text().trim());
        if (!Number.isNaN(into[name])) return;
        input.select();
        throw new Error(`${title}: write something like ${unit.example}, or nothing.`);
      });
      return field(title, input);
    };
    const links = h("input", { type: "checkbox", name: "publicLinks", checked: current.publicLinks });
    readers.push((into) => links.checked !== current.publicLinks && (into.publicLinks = links.checked));
    const alert = h("p", { class: "problem", role: "alert" });

    // Only what was changed is set, so that a rounded figure or another person's edit of the rest stands.
    const save = async () => {
      try {
        const changes = /** @type {Record<string, unknown>} */ ({});
        for (const read of readers) read(changes);
        await api.json(api.tenantPath(), { method: "PUT", json: { ...(await api.json(api.tenantPath())), ...changes } });
      } catch (error) {
        alert.textContent = reason(error);
        return;
      }
      await Promise.all([show(), recount()]);
      page.querySelector("button")?.focus();
      toast("Saved");
    };
    const cards = groups.map(([title, fields]) =>
      h("section", { class: "card fields" }, h("h2", {}, title), ...fields.map(input)),
    );
    cards.at(-1)?.append(h("label", { class: "choice" }, links, "Allow public links, which need no key and do not expire"));
    return h(
      "form",
      { class: "stack", onsubmit: attempt(save) },
      !current.custom &&
        h("p", { class: "muted" }, "These are the server's defaults. Once you save, the tenant has settings of its own."),
      ...cards,
      h("div", { class: "row" }, alert, h("button", { class: "primary" }, "Save settings")),
    );
  };
  show();
  return h("div", {}, pageHeader("Settings", `For every user of ${api.identity.tenant}.`), page);
}
