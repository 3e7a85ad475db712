// The service's OpenAPI document, reduced to what forms need.

import { words } from "./format.js";

/** Fields that the form has no inputs for. */
const NOT_IN_FORM = ["type", "date", "dividends", "fixings", "history"];
/** Only fixings can stand for these, so the form always needs them. */
const ALWAYS_NEEDED = ["maturity", "horizon"];

/** The fields of a price request and of a risk request, and the options of a price file. */
export const schemas = {};

export async function loadSchemas() {
  const response = await fetch("openapi.json");
  if (!response.ok) throw new Error(`The service's schema did not load (status ${response.status}).`);
  const { components, paths } = await response.json();
  const read = (name, node, isRequired = false) => fieldOf(name, node, isRequired, components.schemas);
  schemas.price = read("price", components.schemas.PriceRequest).parts;
  schemas.risk = read("risk", components.schemas.RiskRequest).parts;
  schemas.history = Object.fromEntries(
    paths["/v1/history"].post.parameters.map(({ name, description, schema }) => [
      name,
      read(name, { ...schema, description }),
    ]),
  );
}

/**
 * A field's `kind` is one of: number, integer, boolean, string, enum (with `options`), numbers (a comma
 * list), list (with `item`), object (with `parts`) and choice (with `variants`, by their `type`).
 */
function fieldOf(name, node, isRequired, definitions) {
  const forms = node.discriminator ? [] : formsOf(node, definitions);
  const about = { ...forms[0], ...node };
  const field = {
    name,
    label: words(name),
    title: about.title,
    description: (about.description ?? "").replace(/ (Or a curve|Needed unless).*/, "").replace('Or {"log": x}.', "Or type log 0.2.").replaceAll("`", ""),
    unit: about["x-unit"],
    example: about.examples?.[0] ?? about.default ?? about.enum?.[0],
    fallback: about.default ?? undefined,
    isRequired: isRequired || ALWAYS_NEEDED.includes(name),
    takesLog: forms.some((form) => form.properties?.log),
    kind: about.type,
  };
  if (node.discriminator) {
    const variants = node.oneOf.map(({ $ref }) => definitions[$ref.split("/").pop()]);
    const entries = variants.map((each) => [
      each.properties.type.const,
      fieldOf(name, each, true, definitions),
    ]);
    return { ...field, kind: "choice", variants: new Map(entries) };
  }
  if (about.enum) return { ...field, kind: "enum", options: about.enum };
  if (about.type === "array") {
    if (about.items.type === "number") return { ...field, kind: "numbers" };
    const inherited = { "x-unit": field.unit, description: about.description };
    const item = fieldOf(name, { ...inherited, ...about.items }, true, definitions);
    return { ...field, kind: "list", item, mostItems: about.maxItems ?? Infinity };
  }
  if (about.type !== "object") return field;
  const parts = Object.entries(about.properties)
    .filter(([part]) => !NOT_IN_FORM.includes(part))
    .map(([part, each]) => [part, fieldOf(part, each, about.required?.includes(part) ?? false, definitions)]);
  return { ...field, parts: Object.fromEntries(parts) };
}

/** The alternatives of a union but for null, with references followed. */
function formsOf(node, definitions) {
  if (node.$ref) return [definitions[node.$ref.split("/").pop()]];
  const alternatives = node.anyOf ?? node.oneOf;
  if (alternatives) return alternatives.flatMap((each) => formsOf(each, definitions));
  return node.type === "null" ? [] : [node];
}
