// Lists a tenant's webhooks with how their deliveries are going, and makes and deletes them.

import { h } from "./dom.js";
import { count, label, moment, period, relative } from "./format.js";
import { ask, button, confirm, field, iconButton, load, notice, pageHeader, reveal, toast } from "./ui.js";

/**
 * @typedef {object} Webhook
 * @property {string} id
 * @property {string} url
 * @property {string[] | null} types
 * @property {boolean} paused
 * @property {string} [cursor]
 * @property {number} lag
 * @property {number} lagSeconds
 * @property {number} failures
 * @property {number} missed
 * @property {string} [lastDeliveredAt]
 * @property {string} [lastError]
 * @property {string} [lastErrorAt]
 * @property {string} [nextAttemptAt]
 * @property {string} [lastGapAt]
 */

/** @param {import("./shell.js").Context} context */
export function webhooksPage({ api }) {
  const path = `${api.tenantPath()}/webhooks`;
  const list = h("div", { class: "stack" });

  const create = async () => {
    const url = h("input", { name: "url", type: "url", required: true, placeholder: "https://example.com/hooks/cubby" });
    const types = h("input", { name: "types", placeholder: "All, or such as file.created, document.*", autocapitalize: "none" });
    let secret = "";
    await ask("New webhook", [field("URL", url), field("Events", types)], "Create", async () => {
      ({ secret } = await api.json(path, { json: { url: url.value, types: types.value.split(/[\s,]+/).filter(Boolean) } }));
    });
    if (secret)
      reveal("The webhook's secret", "Your receiver checks signatures with it. Copy it now: it cannot be shown again.", secret);
    await show();
  };
  const card = (/** @type {Webhook} */ hook) => {
    const own = `${path}/${encodeURIComponent(hook.id)}`;
    const goOn = async () => {
      await api.json(`${own}/replay`, { json: { after: hook.cursor ?? "" } });
      toast("Deliveries go on now");
      await show();
    };
    const remove = async () => {
      if (!(await confirm("Delete this webhook?", `${label(hook.url)} gets no more events.`, "Delete"))) return;
      await api.fetch(own, { method: "DELETE" });
      await show();
    };
    return h(
      "section",
      { class: "card webhook stack" },
      h("header", {}, h("h2", {}, label(hook.url)), state(hook)),
      h("dl", { class: "facts" }, ...describe(hook)),
      h(
        "div",
        { class: "row" },
        (hook.paused || hook.failures > 0) && button(hook.paused ? "Resume" : "Retry now", goOn, { icon: "refresh" }),
        button("Delete", remove, { icon: "trash", look: "danger quiet" }),
      ),
    );
  };
  const show = () =>
    load(list, async () => {
      /** @type {{webhooks: Webhook[]}} */
      const { webhooks } = await api.json(path);
      const none = notice(
        "webhooks",
        "No webhooks yet",
        "A webhook tells your backend when a file is stored, changed or deleted.",
      );
      return webhooks.length > 0 ? webhooks.map(card) : [h("div", { class: "card flush" }, none)];
    });
  show();
  const actions = [iconButton("refresh", "Refresh", show), button("New webhook", create, { icon: "plus", look: "primary" })];
  return h("div", {}, pageHeader("Webhooks", `Where the events of ${api.identity.tenant} are sent.`, ...actions), list);
}

/** @param {Webhook} hook */
function state({ paused, failures, lag }) {
  const [look, text] = paused
    ? ["", "Paused"]
    : failures > 0
      ? ["bad", "Failing"]
      : lag > 0
        ? ["", "Catching up"]
        : ["good", "Up to date"];
  return h("span", { class: `tag ${look}` }, text);
}

/** @param {Webhook} hook */
function describe(hook) {
  const age = hook.lagSeconds - (hook.lagSeconds % ([3600, 60].find((unit) => hook.lagSeconds >= 2 * unit) ?? 1));
  const facts = {
    Events: hook.types?.join(", ") || "All",
    Lag: hook.lag > 0 ? `${count(hook.lag, "event")}, the oldest from ${period(age)} ago` : "None",
    "Last delivery": hook.lastDeliveredAt ? moment(hook.lastDeliveredAt) : "None yet",
    "Last error": hook.lastError && hook.lastErrorAt && `${label(hook.lastError)} (${relative(hook.lastErrorAt)})`,
    "Next try":
      hook.failures > 0 && hook.nextAttemptAt && `${moment(hook.nextAttemptAt)}, after ${count(hook.failures, "failure")}`,
    "Last gap": hook.lastGapAt && `${moment(hook.lastGapAt)}. Events before then may not have been delivered.`,
    Missed: hook.missed > 0 && `${count(hook.missed, "event")} expired before delivery`,
  };
  return Object.entries(facts).flatMap(([term, value]) => (value ? [h("dt", {}, term), h("dd", { class: "whole" }, value)] : []));
}
