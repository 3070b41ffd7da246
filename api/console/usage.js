// Draws what is used against what is allowed.

import { h, svg } from "./dom.js";
import { bytes, count } from "./format.js";
import { load, pageHeader } from "./ui.js";

/** @typedef {import("./api.js").Quota} Quota */

const mostUsers = 10;

/** @param {number} share */
function tone(share) {
  return share >= 0.95 ? "bad" : share >= 0.8 ? "warn" : "";
}

/** @param {number} share */
function percent(share) {
  return share > 0 && share < 0.01 ? "<1%" : `${Math.floor(share * 100)}%`;
}

/**
 * @param {string} name
 * @param {number} used
 * @param {number} limit
 */
export function meter(name, used, limit, look = tone(used / limit)) {
  return h("progress", { class: look, max: limit || 1, value: used, "aria-label": name });
}

/**
 * Returns the bytes that count toward a quota, which include the trash.
 * @param {Quota} quota
 */
export function charged(quota) {
  return quota.bytes + (quota.keptBytes ?? 0);
}

/** @param {Quota} quota */
function ring(quota) {
  const [used, maxBytes] = [charged(quota), quota.maxBytes];
  const share = maxBytes > 0 ? used / maxBytes : 0;
  const circle = { cx: 60, cy: 60, r: 52, pathLength: 100 };
  const description = maxBytes > 0 ? `${percent(share)} of the storage is used` : "Storage has no limit";
  return svg(
    "svg",
    { class: `ring ${tone(share)}`, viewBox: "0 0 120 120", role: "img", "aria-label": description },
    svg("circle", circle),
    share > 0 &&
      svg("circle", {
        ...circle,
        class: "used",
        "stroke-dasharray": `${Math.min(share, 1) * 100} 100`,
        transform: "rotate(-90 60 60)",
      }),
    svg("text", { x: 60, y: 63 }, maxBytes > 0 ? percent(share) : "∞"),
    svg("text", { x: 60, y: 79, class: "legend" }, maxBytes > 0 ? "used" : "no limit"),
  );
}

/**
 * @param {string} role
 * @param {Quota} quota
 */
function quotaCard(role, quota) {
  const { maxBytes, maxFiles, files } = quota;
  return h(
    "section",
    { class: "card quota" },
    ring(quota),
    h(
      "div",
      {},
      h("small", { class: "muted" }, role),
      h("h2", {}, quota.id),
      h(
        "p",
        {},
        h("strong", { class: "figure" }, bytes(charged(quota))),
        maxBytes > 0 && h("span", { class: "muted" }, ` of ${bytes(maxBytes)}`),
      ),
      Boolean(quota.keptBytes) && h("p", { class: "muted" }, `${bytes(quota.keptBytes ?? 0)} of it in the trash`),
      maxFiles > 0 && meter("Files", files, maxFiles),
      h("p", { class: "muted" }, maxFiles > 0 ? `${files.toLocaleString()} of ${count(maxFiles, "file")}` : count(files, "file")),
    ),
  );
}

/** @param {import("./api.js").Holder[]} users */
function usersCard(users) {
  const largest = users.toSorted((a, b) => b.usage.bytes - a.usage.bytes).slice(0, mostUsers);
  const bars = largest.flatMap(({ id, usage }) => [
    h("span", { class: "name", title: id }, id),
    meter(id, usage.bytes, largest[0].usage.bytes, ""),
    h("span", { class: "muted" }, bytes(usage.bytes)),
  ]);
  const title = users.length > mostUsers ? `The ${mostUsers} largest of ${count(users.length, "user")}` : "Storage by user";
  return h("section", { class: "card wide" }, h("h2", {}, title), h("div", { class: "bars" }, ...bars));
}

/** @param {import("./shell.js").Context} context */
export function usagePage({ api }) {
  const cards = h("div", { class: "cards" });
  load(cards, async () => {
    const [usage, users] = await Promise.all([api.usage(), api.identity.admin ? api.users() : []]);
    const types = usage.allowedTypes.map((type) => h("code", {}, type));
    return [
      quotaCard("User", usage.user),
      quotaCard("Tenant", usage.tenant),
      users.length > 0 && usersCard(users),
      h(
        "section",
        { class: "card wide" },
        h("h2", {}, "Uploads"),
        h(
          "dl",
          { class: "facts" },
          h("dt", {}, "Largest file"),
          h("dd", {}, bytes(usage.maxFileSize)),
          h("dt", {}, "Allowed types"),
          h("dd", { class: "wrap" }, ...(types.length > 0 ? types : ["All"])),
        ),
      ),
    ];
  });
  return h("div", {}, pageHeader("Usage", "What is stored, against the quotas."), cards);
}
