// From the texts in the state to the requests that the API takes.

import { Refusal } from "./api.js";
import { closes } from "./closes.js";
import { itemLabel } from "./labels.js";
import { schemas } from "./schema.js";
import * as state from "./state.js";
import { isDate, parse, spellings } from "./units.js";

export const SECTIONS = ["product", "model", "market", "numerics"];
/** All that a price depends on. */
export const PRICE_INPUTS = [...SECTIONS, closes.name];

export const variantAt = (field, path, texts = state) => field.variants.get(texts.get(`${path}.type`));

export function lengthAt(path, texts = state) {
  let length = 0;
  while (texts.under(`${path}.${length}`).length) length += 1;
  return length;
}

/** The fields directly inside `field`, as the state now has it, each with its path. */
export function childrenOf(field, path, texts = state) {
  if (field.kind === "list") {
    return Array.from({ length: lengthAt(path, texts) }, (_, index) => [
      { ...field.item, name: index, label: itemLabel(field.name, index) },
      `${path}.${index}`,
    ]);
  }
  const parts = field.kind === "choice" ? variantAt(field, path, texts)?.parts : field.parts;
  return Object.values(parts ?? {}).map((part) => {
    const at = `${path}.${part.name}`;
    const hasParts = part.otherForm && texts.under(at).some(([name]) => name !== at);
    return [hasParts ? part.otherForm : part, at];
  });
}

/** Every field that has a control, with its path. `within` names the groups that hold it. */
export function leavesOf(field, path, texts = state, within = []) {
  const inner = childrenOf(field, path, texts).flatMap(([child, at]) =>
    leavesOf(child, at, texts, field.kind === "list" ? within : [...within, field.label]),
  );
  if (field.kind === "choice") return [[field, `${path}.type`], ...inner];
  return field.parts || field.item ? inner : [[{ ...field, within }, path]];
}

/** The inputs that an axis can vary, by path. */
export function numericInputs() {
  const leaves = ["product", "model", "market"].flatMap((name) => leavesOf(schemas.price[name], name));
  return new Map(
    leaves
      .filter(([field]) => ["number", "integer"].includes(field.kind))
      .map(([field, path]) => [path, field]),
  );
}

export function priceRequest() {
  const request = requestOf(["market", "model", "product", "numerics"].map(section));
  const history = request.product.fixings && closes.answer?.history;
  return history ? { ...request, history } : request;
}

export const section = (name) => [name, schemas.price[name], name];

/** `parts` holds each part's name, field and path in the state. Throws a `Refusal` for unreadable text. */
export function requestOf(parts, texts = state) {
  const errors = [];
  const entries = parts.map(([name, field, path]) => [name, valueOf(field, path, texts, errors)]);
  if (errors.length) throw new Refusal(errors);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function valueOf(field, path, texts, errors) {
  const refuse = (message, at = path) => void errors.push({ field: at, message });
  const children = childrenOf(field, path, texts).map(([child, at]) => [
    child.name,
    valueOf(child, at, texts, errors),
  ]);
  const given = Object.fromEntries(children.filter(([, value]) => value !== undefined));
  if (field.kind === "list") return children.length || field.isRequired ? Object.values(given) : undefined;
  if (field.kind === "object") return Object.keys(given).length ? given : undefined;
  if (field.kind === "choice") {
    const type = texts.get(`${path}.type`);
    return field.variants.has(type) ? { type, ...given } : refuse("Choose one.", `${path}.type`);
  }
  const text = texts.get(path).trim();
  if (!text) return field.isRequired ? refuse("Enter a value.") : undefined;
  if (field.kind === "string" || field.kind === "enum") return text;
  if (field.kind === "boolean") {
    return /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : refuse("Must be true or false.");
  }
  if (field.kind === "strings") return text.split(/[,;\s]+/).filter(Boolean);
  if (field.kind === "numbers") {
    // 3,900, 4,100 would be read as four numbers.
    if (/, /.test(text) && /\d,\d{3}\b(?!%)/.test(text))
      return refuse("Write 3900 and not 3,900, and put a space after each comma.");
    // In 0,05 the comma is a decimal mark, and the list would be misread.
    const items = text.split(",").map((item) => (/^0\d/.test(item) ? NaN : numberOrDate(item, field.unit)));
    return items.some(Number.isNaN) ? refuse("Must be numbers, with commas between them.") : items;
  }
  const log = field.takesLog && /^log(.*)$/i.exec(text);
  const value = log ? parse(log[1], "log_price") : numberOrDate(text, field.unit);
  if (Number.isNaN(value)) return refuse(`Must be ${spellings(field.unit)}.`);
  return log ? { log: value } : value;
}

const numberOrDate = (text, unit) => (unit === "years" && isDate(text) ? text.trim() : parse(text, unit));
