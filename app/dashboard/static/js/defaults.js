// What the form starts with, and what a change of model or product keeps.

import { SECTIONS, leavesOf, variantAt } from "./request.js";
import { schemas } from "./schema.js";
import * as state from "./state.js";
import { parse, spell } from "./units.js";

const FIRST_VISIT = {
  product: { "product.notional": "1M" },
  market: { "market.rate": "5%", "market.dividend_yield": "2%" },
};
/** Optional fields that a type's examples cannot do without. The schema has no way to say so. */
const ALSO_NEEDED = { occupation_digital: ["level"], dividends: ["amount"] };
/** The spot that the schema's example prices go with. */
const EXAMPLE_SPOT = 100;
/** What is read from a file or fitted to one is cut to the digits that its box can show. */
const FITTED_DIGITS = 6;
const SPOT_DIGITS = 7;

/** Where a model's parameters wait while another model is in the form. */
export const shelfOf = (type) => `models.${type}`;

/** `value`, a part of a request, as texts by path. */
export function textsOf(value, field, path, digits = 14) {
  const inner = (entries, fieldAt) =>
    Object.assign(
      {},
      ...entries.map(([name, part]) => textsOf(part, fieldAt(name), `${path}.${name}`, digits)),
    );
  if (field.kind === "list") return inner([...value.entries()], () => field.item);
  if (field.kind === "choice") {
    const { type, ...given } = value;
    const { parts } = field.variants.get(type);
    return { [`${path}.type`]: type, ...inner(Object.entries(given), (name) => parts[name]) };
  }
  if (value.log !== undefined) return { [path]: `log ${value.log}` };
  if (value.constructor === Object) {
    return inner(Object.entries(value), (name) => (field.otherForm ?? field).parts[name]);
  }
  const text = (item) => (typeof item === "number" ? spell(item, field.unit, digits) : String(item));
  return { [path]: [value].flat().map(text).join(", ") };
}

export const fittedModel = (model) => textsOf(model, schemas.price.model, "model", FITTED_DIGITS);

/** The changes that put a file's market at `path`. The running extremes were another market's, and go. */
export function marketChange({ spot, ...others }, path = "market") {
  const replaced = ["peak", "trough", ...Object.keys(others)].map((name) =>
    state.removalOf(`${path}.${name}`),
  );
  return {
    ...Object.assign({}, ...replaced),
    ...textsOf(others, schemas.price.market, path, FITTED_DIGITS),
    [`${path}.spot`]: spell(spot, "price", SPOT_DIGITS),
  };
}

/** The required parts of an object at their examples. */
export function examplesOf({ parts }, path, type) {
  const spot = parse(state.get("market.spot"), "price");
  const scaled = (price) => (spot > 0 ? (price * spot) / EXAMPLE_SPOT : price);
  const example = ({ unit, example }) =>
    unit !== "price" ? example : Array.isArray(example) ? example.map(scaled) : scaled(example);
  const needed = Object.values(parts).filter(
    (part) => part.isUsual || ALSO_NEEDED[type]?.includes(part.name),
  );
  return Object.assign({}, ...needed.map((part) => textsOf(example(part), part, `${path}.${part.name}`, 6)));
}

/** The changes that make the choice at `path` a `type`. Fields that mean the same in both are kept. */
export function choiceOf(field, path, type) {
  const before = variantAt(field, path)?.parts ?? {};
  const variant = field.variants.get(type);
  const gist = (part) => part?.description.split(/\.(?: |$)/)[0];
  const means = (part, text) =>
    gist(before[part.name]) === gist(part) && (part.options?.includes(text) ?? true);
  const kept = Object.values(variant.parts)
    .map((part) => [`${path}.${part.name}`, part])
    .filter(([at, part]) => means(part, state.get(at)))
    .flatMap(([at]) => state.under(at));
  const fresh = { [`${path}.type`]: type, ...examplesOf(variant, path, type) };
  return { ...state.removalOf(path), ...fresh, ...Object.fromEntries(kept) };
}

/** The changes that turn the number at `path` into its other form, or back. A new curve is flat. */
export function formChange(field, path) {
  const cleared = state.removalOf(path);
  if (field.numberForm) {
    const first = state.get(`${path}.values`).split(",")[0];
    return { ...cleared, [path]: first || spell(field.example, field.unit) };
  }
  const texts = examplesOf(field.otherForm, path);
  const flat = state.get(path) || spell(field.fallback ?? field.example, field.unit);
  if (field.otherForm.parts.values)
    texts[`${path}.values`] = texts[`${path}.times`].replace(/[^, ]+/g, () => flat);
  return { ...cleared, ...texts };
}

/** A model's texts, with paths from `model`: as they were last left, or else its examples. */
export function shelvedModel(type) {
  const shelved = moved(state.under(shelfOf(type)), shelfOf(type), "model");
  const examples = examplesOf(schemas.price.model.variants.get(type), "model");
  return { "model.type": type, ...(Object.keys(shelved).length ? shelved : examples) };
}

/** The changes that put `texts` in the form as its model, and shelve the one there if it was edited. */
export function modelChange(texts) {
  const leaving = state.get("model.type");
  const current = state.under("model");
  const variant = schemas.price.model.variants.get(leaving);
  const untouched = variant && { "model.type": leaving, ...examplesOf(variant, "model") };
  const isEdited = variant && current.some(([name, text]) => untouched[name] !== text);
  return {
    ...(isEdited ? moved(current, "model", shelfOf(leaving)) : {}),
    ...state.removalOf(shelfOf(texts["model.type"])),
    ...state.removalOf("model"),
    ...texts,
  };
}

export const moved = (entries, from, to) =>
  Object.fromEntries(entries.map(([name, text]) => [to + name.slice(from.length), text]));

/** Fills in each section that the address leaves out. Returns the names in it that no field has. */
export function completeState() {
  for (const name of ["market", "model", "product"]) {
    const field = schemas.price[name];
    const given = Object.fromEntries(state.under(name));
    if (Object.keys(given).some((path) => path !== `${name}.type`)) continue;
    const type = given[`${name}.type`] ?? field.variants?.keys().next().value;
    const variant = field.variants ? field.variants.get(type) : field;
    const chosen = type && { [`${name}.type`]: type };
    if (variant) state.settle({ ...chosen, ...examplesOf(variant, name, type), ...FIRST_VISIT[name] });
  }
  const known = SECTIONS.flatMap((name) => leavesOf(schemas.price[name], name)).map(([, path]) => path);
  const unknown = SECTIONS.flatMap(state.under)
    .map(([name]) => name)
    .filter((name) => !known.includes(name));
  state.settle(Object.fromEntries(unknown.map((name) => [name, null])));
  return unknown;
}
