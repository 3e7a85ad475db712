// The service's OpenAPI document, reduced to what forms need.

import { labelOf } from "./labels.js";

/** `price` and `risk` hold those requests' fields, and `uploads` each route's options for reading a file. */
export const schemas = { uploads: {} };

export const titleOf = (section, type) => schemas.price[section].variants.get(type)?.title;

export async function loadSchemas() {
  const response = await fetch("openapi.json");
  if (!response.ok) throw new Error(`The service's schema did not load (status ${response.status}).`);
  const { components, paths } = await response.json();
  const read = (name, node) => fieldOf(name, node, components.schemas);
  schemas.price = read("price", components.schemas.PriceRequest).parts;
  schemas.risk = read("risk", components.schemas.RiskRequest).parts;
  schemas.fittedModels = components.schemas.CalibrationRequest.properties.model_type.enum;
  for (const route of ["history", "quotes", "trades"]) {
    const { parameters = [] } = paths[`/v1/${route}`].post;
    schemas.uploads[route] = Object.fromEntries(
      parameters.map(({ name, description, schema }) => [name, read(name, { ...schema, description })]),
    );
  }
}

/**
 * A field's `kind` is one of: number, integer, boolean, string, enum (with `options`), numbers and strings
 * (comma lists), list (with `item`), object (with `parts`) and choice (with `variants`, by their `type`).
 * A number that may also be an object, as a rate may be a curve, has that as its `otherForm`.
 */
function fieldOf(name, node, definitions, { isRequired = false, owner } = {}) {
  const forms = node.discriminator ? [] : formsOf(node, definitions);
  const about = { ...forms[0], ...node };
  const field = {
    name,
    label: labelOf(name, owner),
    title: about.title,
    description: hintOf(about.description ?? ""),
    unit: about["x-unit"],
    example: about.examples?.[0] ?? about.default ?? about.enum?.[0],
    fallback: about.default ?? undefined,
    isRequired,
    isUsual: isRequired || /Needed unless/.test(about.description),
    takesLog: forms.some((form) => form.properties?.log),
    kind: about.type,
  };
  if (node.discriminator) {
    const variants = node.oneOf.map(({ $ref }) => definitions[$ref.split("/").pop()]);
    const entries = variants.map((each) => [each.properties.type.const, fieldOf(name, each, definitions)]);
    return { ...field, kind: "choice", variants: new Map(entries) };
  }
  if (about.enum) return { ...field, kind: "enum", options: about.enum };
  if (about.type === "array") {
    const inherited = { "x-unit": field.unit, description: about.description };
    const item = fieldOf(name, { ...inherited, ...about.items }, definitions, { isRequired: true, owner });
    if (["number", "string"].includes(item.kind)) return { ...field, kind: `${item.kind}s` };
    return { ...field, kind: "list", item, mostItems: about.maxItems ?? Infinity };
  }
  if (about.type === "object") return { ...field, parts: partsOf(about, name, definitions) };
  const { log, ...properties } = forms.find((form) => form.type === "object")?.properties ?? {};
  const required = Object.keys(properties);
  if (!required.length) return field;
  const parts = partsOf({ properties, required }, name, definitions);
  if (parts.values) parts.values.unit = field.unit;
  return { ...field, otherForm: { ...field, kind: "object", parts, numberForm: field } };
}

function partsOf({ properties: { type, ...properties }, required = [] }, name, definitions) {
  const read = (part, node) =>
    fieldOf(part, node, definitions, { isRequired: required.includes(part), owner: type?.const ?? name });
  return Object.fromEntries(Object.entries(properties).map(([part, node]) => [part, read(part, node)]));
}

/** A description, without what only JSON needs. */
const hintOf = (description) =>
  description.replace(/Or \{.*"log": x\}\./, "Or type log 0.2.").replace(/[`"]/g, "");

/** The alternatives of a union but for null, with references followed. */
function formsOf(node, definitions) {
  if (node.$ref) return [definitions[node.$ref.split("/").pop()]];
  const alternatives = node.anyOf ?? node.oneOf;
  if (alternatives) return alternatives.flatMap((each) => formsOf(each, definitions));
  return node.type === "null" ? [] : [node];
}
