// Builds elements. Text is always added as text, so nothing from a file or an address becomes markup.

import { words } from "./format.js";

const SVG = "http://www.w3.org/2000/svg";
const SHAPES = ["svg", "path", "circle", "text"];

export const byId = (id) => document.getElementById(id);

/** `el("td.number", {title}, child, …)`. An `on…` attribute is a listener. Absent children are skipped. */
export function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = SHAPES.includes(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.entries(value).forEach((pair) => element.style.setProperty(...pair));
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

/** Replaces an element's children. The focus moves to the new element with the same id. */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement.id : "";
  parent.replaceChildren(...present(children));
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `options` are pairs of a value and its label. */
export function select(attributes, options, chosen, onChoose) {
  return el(
    "select",
    { ...attributes, onchange: (event) => onChoose(event.target.value) },
    options.map(([value, label]) => el("option", { value, selected: value === chosen }, label)),
  );
}

export const labelled = (text, control) =>
  el("div.control", {}, el("label", { for: control.id }, text), control);

export const notice = (kind, text) => el(`p.notice.${kind}`, {}, text);

/** `except` is the code of a warning that the view makes plain by itself. */
export const warningsOf = (answer, except) =>
  answer.warnings.filter(({ code }) => code !== except).map(({ message }) => notice("warning", message));

export const warningBadges = ({ warnings }) =>
  warnings.map(({ code, message }) => el("span.badge.bad", { title: message }, words(code)));

export const titled = (title, ...children) => el("section.part", {}, el("h3", {}, title), children);

export function tile(label, value, caption, attributes = {}) {
  return el(
    "div.tile",
    attributes,
    el("span.label", {}, label),
    el("span.value", {}, value),
    el("span.caption", {}, caption),
  );
}

/** A table that scrolls sideways where it does not fit. `rows` are its `tr` elements. */
export function table(selector, headings, rows) {
  const head = el(
    "tr",
    {},
    headings.map(([text, kind]) => el(`th.${kind}`, { scope: "col" }, text)),
  );
  return el("div.scroll", {}, el(selector, {}, el("thead", {}, head), el("tbody", {}, rows)));
}
