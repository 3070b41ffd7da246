// The API reference, drawn from the server's own OpenAPI document.

import { Api } from "./api.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { memberRow, members, prose, resolve } from "./schema.js";
import { load, notice, pageHeader } from "./ui.js";

/** @typedef {import("./schema.js").Part} Part */

const methods = ["get", "head", "post", "put", "patch", "delete", "options"];

/**
 * @param {Part} spec
 * @param {Part} message A request body or a response.
 */
function content(spec, message) {
  return Object.entries(message.content ?? {}).flatMap(([type, { schema }]) => [
    h("p", { class: "mono muted" }, type),
    members(spec, schema),
  ]);
}

/**
 * @param {Part} spec
 * @param {Part} operation
 */
function explanation(spec, operation) {
  const parameters = operation.parameters.map((/** @type {Part} */ parameter) => memberRow(spec, resolve(spec, parameter)));
  const body = operation.requestBody && resolve(spec, operation.requestBody);
  const responses = Object.entries(operation.responses ?? {}).map(([status, part]) => {
    const response = resolve(spec, part);
    const headers = Object.entries(response.headers ?? {}).map(([name, header]) =>
      memberRow(spec, { ...resolve(spec, header), name, in: "header" }),
    );
    return h(
      "details",
      { class: "response" },
      h(
        "summary",
        {},
        h("code", { class: /^[23]/.test(status) ? "good" : "bad" }, status),
        h("div", {}, ...prose(response.description)),
      ),
      headers.length > 0 && h("ul", { class: "members" }, ...headers),
      ...content(spec, response),
    );
  });
  return h(
    "div",
    { class: "explanation" },
    ...prose(operation.description),
    ...(parameters.length > 0 ? [h("h3", {}, "Parameters"), h("ul", { class: "members" }, ...parameters)] : []),
    ...(body ? [h("h3", {}, "Body"), ...prose(body.description), ...content(spec, body)] : []),
    h("h3", {}, "Responses"),
    ...responses,
  );
}

/**
 * @param {Part} spec
 * @param {Part} operation
 */
function entry(spec, operation) {
  const { method, path, summary } = operation;
  const line = [
    h("span", { class: `method ${method}` }, method.toUpperCase()),
    " ",
    h("span", { class: "mono" }, path),
    " ",
    h("span", { class: "muted" }, summary),
  ];
  const element = h("details", { class: "operation" }, h("summary", {}, ...line));
  element.addEventListener("toggle", () => element.append(explanation(spec, operation)), { once: true });
  return element;
}

/** @param {Part} spec */
function sections(spec) {
  const operations = Object.entries(spec.paths).flatMap(([path, item]) =>
    methods
      .filter((method) => item[method])
      .map((method) => ({
        ...item[method],
        method,
        path,
        parameters: [...(item.parameters ?? []), ...(item[method].parameters ?? [])],
      })),
  );
  const tagOf = (/** @type {Part} */ operation) => operation.tags?.[0] ?? "Other";
  /** @type {Part[]} */
  const declared = spec.tags ?? [];
  return [...new Set([...declared.map((tag) => tag.name), ...operations.map(tagOf)])].map((name) =>
    h(
      "section",
      {},
      h("h2", {}, name),
      ...prose(declared.find((tag) => tag.name === name)?.description),
      h(
        "div",
        { class: "card flush" },
        ...operations.filter((operation) => tagOf(operation) === name).map((operation) => entry(spec, operation)),
      ),
    ),
  );
}

export function referencePage() {
  const body = h("div", { class: "reference" });
  const nothing = notice("search", "No route matches");
  const filter = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    for (const operation of body.querySelectorAll("details.operation")) {
      operation.toggleAttribute(
        "hidden",
        !words.every((word) => operation.firstChild?.textContent?.toLowerCase().includes(word)),
      );
    }
    for (const section of body.querySelectorAll("section"))
      section.hidden = search.value !== "" && !section.querySelector(".operation:not([hidden])");
    nothing.hidden = body.querySelector("section:not([hidden])") !== null;
  };
  const search = h("input", { type: "search", placeholder: "Filter routes", "aria-label": "Filter routes", oninput: filter });
  load(body, async () => {
    const spec = await new Api({ key: "", admin: false, tenant: "", user: "" }).json("openapi");
    return [h("section", { class: "card" }, ...prose(spec.info.description)), ...sections(spec), nothing];
  }).then(filter);
  return h(
    "div",
    {},
    pageHeader(
      "API reference",
      "Every route of this server.",
      h("a", { class: "button", href: "../openapi", download: "openapi.json" }, icon("download"), "OpenAPI"),
    ),
    h("div", { class: "toolbar" }, h("div", { class: "search" }, icon("search"), search)),
    body,
  );
}
