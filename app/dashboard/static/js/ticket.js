// The form: product, model, market and numerics.

import { closes } from "./closes.js";
import { choiceOf, examplesOf, formChange, modelChange, moved, shelvedModel } from "./defaults.js";
import { byId, el, fill, select } from "./dom.js";
import { fieldRow, identity, row } from "./field.js";
import { presetRow } from "./presets.js";
import { SECTIONS, childrenOf, lengthAt, variantAt } from "./request.js";
import { schemas } from "./schema.js";
import * as state from "./state.js";

/** The sections that the user has opened or closed, by path. */
const toggled = new Map(matchMedia("(max-width: 900px)").matches ? [["market", false]] : []);

export const ticket = () => [presetRow(), SECTIONS.map((name) => ticketSection(name))];

export function ticketSection(name, path = name) {
  const field = schemas.price[name];
  return folder("details", field, path, name !== "numerics", contents(field, path, "Type"));
}

/** Explains whichever field has the focus. */
export function startHints() {
  document.addEventListener("focusin", ({ target }) => {
    const { label, hint } = target.closest("[data-hint]")?.dataset ?? {};
    if (hint) fill(byId("hint"), el("b", {}, label), ` ${hint}`);
  });
}

/** A blank field shows its default in grey, unless the fixings or the closes take its place. */
export function showStandIns() {
  const hasFixings = state.under("product.fixings").length > 0;
  const replayed = hasFixings && closes.answer && "by closes";
  const standIns = {
    "product.observations_per_year": hasFixings && "on fixings",
    "product.maturity": state.has("product.fixings.dates") && "last date",
    "product.realized": replayed,
    "market.peak": replayed,
    "market.trough": replayed,
  };
  for (const [path, text] of Object.entries(standIns)) {
    const input = byId(path);
    if (input) input.placeholder = text || input.dataset.default;
  }
}

function folder(selector, { label, description }, path, isUsual, children) {
  const isOpen = isUsual ? (toggled.get(path) ?? true) : toggled.get(path) || state.under(path).length > 0;
  return el(
    selector,
    {
      open: isOpen,
      "data-path": path,
      "data-label": label,
      ontoggle: ({ target }) => toggled.set(path, target.open),
    },
    el("summary", { title: description }, label),
    children,
    el("p.field-error"),
  );
}

function contents(field, path, typeLabel) {
  const children = childrenOf(field, path).map(([child, at]) => part(child, at));
  return field.kind === "choice" ? [typeRow({ ...field, label: typeLabel }, path), children] : children;
}

function part(field, path) {
  if (!["list", "choice", "object"].includes(field.kind)) {
    const control = fieldRow(field, path);
    if (field.otherForm) control.append(formButton(field, path));
    return control;
  }
  const inner = [contents(field, path, field.label), field.kind === "list" && listButtons(field, path)];
  if (!field.isRequired && !field.numberForm) return folder("details.group", field, path, false, inner);
  return el(
    `div.group.is-${field.kind}`,
    { "data-path": path, "data-label": field.label },
    field.kind === "object" &&
      el("div.field", {}, el("span.name", {}, field.label), field.numberForm && formButton(field, path)),
    inner,
    el("p.field-error"),
  );
}

/** Switches between a number and its other form. */
function formButton(field, path) {
  const isCurve = (field.otherForm ?? field).parts.values;
  const [number, other] = isCurve ? ["make flat", "curve"] : ["give in %", "money"];
  const text = field.otherForm ? other : number;
  const onclick = () => state.set(formChange(field, path));
  return el(
    "button.link.form",
    { id: `${path}-form`, "aria-label": `${field.label}: ${text}`, onclick },
    text,
  );
}

function typeRow(field, path) {
  const variant = variantAt(field, path);
  const options = [...field.variants].map(([type, { title }]) => [type, title]);
  const choose = (type) =>
    state.set(path === "model" ? modelChange(shelvedModel(type)) : choiceOf(field, path, type));
  const at = `${path}.type`;
  const control = select(
    identity(at),
    variant ? options : [["", "Choose…"], ...options],
    state.get(at),
    choose,
  );
  if (!variant) control.options[0].disabled = true;
  return row({ ...field, description: (variant ?? field).description }, at, control);
}

function listButtons(field, path) {
  const length = lengthAt(path);
  const last = `${path}.${length - 1}`;
  const added = () =>
    length
      ? moved(state.under(last), last, `${path}.${length}`)
      : examplesOf(field.item, `${path}.0`, field.name);
  const button = (label, isEnabled, changes) =>
    el(
      "button.plain",
      {
        id: `${path}-${label}`,
        "aria-label": `${label}: ${field.label}`,
        disabled: !isEnabled,
        onclick: () => state.set(changes()),
      },
      label,
    );
  return el(
    "div.list-buttons",
    {},
    button("Add", (length > 0 || !field.isRequired) && length < field.mostItems, added),
    button("Remove", length > (field.isRequired ? 1 : 0), () => state.removalOf(last)),
  );
}
