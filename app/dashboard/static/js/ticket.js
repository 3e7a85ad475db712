// The form: product, model, market and numerics.

import { choiceOf, modelChange, shelvedModel } from "./defaults.js";
import { byId, el, fill, select } from "./dom.js";
import { fieldRow, identity, row } from "./field.js";
import { SECTIONS, childrenOf, lengthAt, variantAt } from "./request.js";
import { schemas } from "./schema.js";
import * as state from "./state.js";

const closed = new Set(matchMedia("(max-width: 900px)").matches ? ["market", "numerics"] : ["numerics"]);

export function showTicket() {
  fill(byId("ticket"), SECTIONS.map(section));
}

/** Explains whichever field has the focus. */
export function startHints() {
  document.addEventListener("focusin", ({ target }) => {
    const { label, hint } = target.closest("[data-hint]")?.dataset ?? {};
    if (hint) fill(byId("hint"), el("b", {}, label), ` ${hint}`);
  });
}

function section(name) {
  const field = schemas.price[name];
  return el(
    "details",
    {
      open: !closed.has(name) || (name === "numerics" && state.under(name).length > 0),
      "data-path": name,
      "data-label": field.label,
      ontoggle: ({ target }) => (target.open ? closed.delete(name) : closed.add(name)),
    },
    el("summary", {}, field.label),
    contents(field, name, "Type"),
    el("p.field-error"),
  );
}

function contents(field, path, typeLabel) {
  const children = childrenOf(field, path).map(([child, at]) => part(child, at));
  return field.kind === "choice" ? [typeRow({ ...field, label: typeLabel }, path), children] : children;
}

function part(field, path) {
  if (!["list", "choice", "object"].includes(field.kind)) return fieldRow(field, path);
  return el(
    `div.group.is-${field.kind}`,
    { "data-path": path, "data-label": field.label },
    contents(field, path, field.label),
    field.kind === "list" && listButtons(field, path),
    el("p.field-error"),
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
  const copy = state.under(last).map(([name, text]) => [`${path}.${length}${name.slice(last.length)}`, text]);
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
    button("Add", length > 0 && length < field.mostItems, () => Object.fromEntries(copy)),
    button("Remove", length > 1, () => state.removalOf(last)),
  );
}
