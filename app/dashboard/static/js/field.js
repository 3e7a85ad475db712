// The control for one field of a request.

import { el, select } from "./dom.js";
import { labelOf } from "./labels.js";
import * as state from "./state.js";
import { caption, listCaption, parse, rangeAround, snapped, spell, tidy } from "./units.js";

const STEPS = { ArrowUp: 1, ArrowDown: -1 };
const LARGE_STEP = 10;
const SUGGESTIONS = { calendar: ["XNYS", "XLON", "XETR", "XJPX", "XHKG", "weekdays"] };

/** A view's own setting, as a field. */
export const setting = (label, unit, description, others = {}) => ({
  kind: "number",
  label,
  unit,
  description,
  ...others,
});

/** A label, the field's controls and the place for its error. `isCompact` leaves out the slider. */
export function fieldRow(field, path, isCompact = false) {
  const build = CONTROLS[field.kind];
  return row(field, path, build(field, path, isCompact));
}

export function row(field, path, controls) {
  return el(
    `div.field.is-${field.kind}`,
    { "data-path": path, "data-label": field.label, "data-hint": field.description },
    el("label", { for: path, title: field.description }, field.label),
    controls,
    el("p.field-error", { id: `${path}-error` }),
  );
}

export const identity = (path) => ({ id: path, name: path, "aria-describedby": `${path}-error hint` });

// A required field keeps its name while empty, so that a list does not lose the item being typed.
const change = (field, path, text) =>
  state.set({ [path]: text || (field.isRequired ? "" : null) }, { inPlace: true });

function textInput(field, path) {
  const fallback = [field.fallback ?? []].flat().map((value) => spell(value, field.unit));
  const unstated = /Left out, (?:it|there) is (\w+(?: limit)?)\./.exec(field.description)?.[1];
  const blank =
    field.blank ?? unstated ?? (field.kind.startsWith("string") ? `such as ${field.example}` : "optional");
  const placeholder = fallback.join(", ") || (field.isUsual ? "" : blank);
  return el("input", {
    ...identity(path),
    type: "text",
    value: state.get(path),
    placeholder,
    "data-default": placeholder,
    autocomplete: "off",
    spellcheck: "false",
    oninput: (event) => change(field, path, event.target.value),
  });
}

function numberControls(field, path, isCompact) {
  const input = textInput(field, path);
  const unit = el("span.unit");
  // The text box takes the same keys, so the slider is left out of the tab order.
  const slider = el("input", {
    type: "range",
    tabindex: -1,
    "aria-label": `Drag ${field.label.toLowerCase()}`,
  });
  const value = () => startingValue(field, input.value);

  function showUnit() {
    unit.textContent = caption(input.value, field.unit);
  }

  function placeSlider() {
    slider.disabled = Number.isNaN(value());
    if (slider.disabled) return;
    const { from, to, step } = rangeAround(value(), field);
    Object.assign(slider, { min: from, max: to, step, value: value() });
  }

  function enter(number) {
    input.value = spell(number, field.unit);
    showUnit();
    change(field, path, input.value);
  }

  slider.addEventListener("input", () => enter(tidy(slider.valueAsNumber)));
  // A blank price stands for spot, which may have moved since.
  slider.addEventListener("pointerenter", () => input.value || placeSlider());
  input.addEventListener("input", showUnit);
  input.addEventListener("input", placeSlider);
  input.addEventListener("keydown", (event) => {
    if (!STEPS[event.key] || Number.isNaN(value())) return;
    event.preventDefault();
    const { step } = rangeAround(value(), field);
    enter(snapped(value() + STEPS[event.key] * step * (event.shiftKey ? LARGE_STEP : 1), step));
    placeSlider();
  });
  showUnit();
  placeSlider();
  return [!isCompact && slider, input, unit];
}

function listControls(field, path) {
  const input = textInput(field, path);
  const unit = el("span.unit", {}, listCaption(input.value, field.unit));
  input.addEventListener("input", () => (unit.textContent = listCaption(input.value, field.unit)));
  return [input, unit];
}

/** The number that a slider or an axis starts from: what is typed, or else what would be usual. */
export function startingValue(field, text) {
  if (text.trim()) return parse(text, field.unit);
  const spot = parse(state.get("market.spot"), "price");
  return field.unit === "price" && spot > 0 ? spot : (field.fallback ?? field.example ?? NaN);
}

function checkbox(field, path) {
  return el("input", {
    ...identity(path),
    type: "checkbox",
    checked: state.has(path) ? state.get(path).toLowerCase() === "true" : field.fallback,
    onchange: ({ target }) =>
      change(field, path, target.checked === field.fallback ? "" : `${target.checked}`),
  });
}

function dropDown(field, path) {
  const chosen = state.get(path) || (field.fallback ?? "");
  const options = field.options.map((option) => [option, field.titles?.[option] ?? labelOf(option)]);
  if (!field.isRequired && field.fallback === undefined) options.unshift(["", "Default"]);
  if (!options.some(([option]) => option === chosen)) options.unshift([chosen, "Choose…"]);
  return select(identity(path), options, chosen, (option) => change(field, path, option));
}

function suggestingInput(field, path) {
  const input = textInput(field, path);
  const choices = (SUGGESTIONS[field.name] ?? []).map((value) => el("option", { value }));
  if (!choices.length) return input;
  input.setAttribute("list", `${path}-choices`);
  return [input, el("datalist", { id: `${path}-choices` }, choices)];
}

const CONTROLS = {
  number: numberControls,
  integer: numberControls,
  numbers: listControls,
  string: suggestingInput,
  strings: textInput,
  boolean: checkbox,
  enum: dropDown,
};
