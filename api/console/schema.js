// Renders the prose and the schemas of an OpenAPI document.

import { h } from "./dom.js";

/** @typedef {Record<string, any>} Part Any object of the document. */

const deepest = 4;

/**
 * Follows a reference within the document.
 * @param {Part} spec
 * @param {Part} part
 * @returns {Part}
 */
export function resolve(spec, { $ref, ...own } = {}) {
  if (!$ref) return own;
  const target = $ref
    .split("/")
    .slice(1)
    .reduce((/** @type {Part} */ at, /** @type {string} */ step) => at[step], spec);
  return { ...resolve(spec, target), ...own };
}

/**
 * Renders the little Markdown that the document uses: paragraphs, lists, code and bold.
 * @param {string} text
 */
export function prose(text = "") {
  const inline = (/** @type {string} */ line) =>
    line.split(/(`[^`]+`|\*\*[^*]+\*\*)/).map((piece, i) => {
      if (i % 2 === 0) return piece;
      return piece[0] === "`" ? h("code", {}, piece.slice(1, -1)) : h("strong", {}, piece.slice(2, -2));
    });
  const block = (/** @type {string} */ lines) =>
    lines.startsWith("- ")
      ? h(
          "ul",
          {},
          ...lines
            .split(/^- /m)
            .slice(1)
            .map((item) => h("li", {}, ...inline(item))),
        )
      : h("p", {}, ...inline(lines));
  return text
    .trim()
    .split(/\n\s*\n/)
    .filter(Boolean)
    .map(block);
}

/**
 * Merges a schema with those that it is made of.
 * @param {Part} spec
 * @param {Part} part
 * @returns {Part}
 */
function flatten(spec, part) {
  const { allOf = [], ...own } = resolve(spec, part);
  /** @type {Part[]} */
  const all = [...allOf.map((/** @type {Part} */ member) => flatten(spec, member)), own];
  const properties = Object.assign({}, ...all.map((schema) => schema.properties));
  return Object.assign({}, ...all, { properties, required: all.flatMap((schema) => schema.required ?? []) });
}

/**
 * @param {Part} spec
 * @param {Part} part
 * @returns {string}
 */
function typeName(spec, part) {
  const schema = flatten(spec, part);
  const choices = schema.oneOf ?? schema.anyOf;
  if (choices) return choices.map((/** @type {Part} */ choice) => typeName(spec, choice)).join(" | ");
  if ("const" in schema) return JSON.stringify(schema.const);
  if (schema.enum?.length <= 6) return schema.enum.map((/** @type {unknown} */ value) => JSON.stringify(value)).join(" | ");
  if (schema.type === "array") return `list of ${typeName(spec, schema.items)}`;
  return [schema.type === "string" ? (schema.format ?? "string") : (schema.type ?? "any")].flat().join(" | ");
}

/**
 * One parameter, header or property, with the properties inside it.
 * @param {Part} spec
 * @param {Part} member Has name and schema, and may have in, required and description.
 * @returns {HTMLElement}
 */
export function memberRow(spec, member, depth = 0) {
  const schema = flatten(spec, member.schema);
  return h(
    "li",
    {},
    h("code", {}, member.name),
    h("span", { class: "muted" }, [member.in, typeName(spec, schema)].filter(Boolean).join(" · ")),
    member.required === true && h("span", { class: "tag" }, "required"),
    ...prose(member.description ?? schema.description),
    schema.enum?.length > 6 && h("p", { class: "muted" }, `One of ${schema.enum.join(", ")}.`),
    depth < deepest && members(spec, schema, depth + 1),
  );
}

/**
 * Lists the properties of an object, or of a list's items.
 * @param {Part} spec
 * @param {Part} part
 */
export function members(spec, part, depth = 0) {
  const outer = flatten(spec, part);
  const { properties, required } = outer.items ? flatten(spec, outer.items) : outer;
  const rows = Object.entries(properties).map(([name, schema]) =>
    memberRow(spec, { name, schema, required: required.includes(name) }, depth),
  );
  return rows.length > 0 && h("ul", { class: "members" }, ...rows);
}
