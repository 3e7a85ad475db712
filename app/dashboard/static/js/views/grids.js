// What the curve and the heat map share: choosing an input and a measure, and reading a grid's rows.

import { el, labelled, notice, select } from "../dom.js";
import { words } from "../format.js";
import { GREEKS, measureOf } from "../measures.js";
import { PRICE_INPUTS, numericInputs, priceRequest } from "../request.js";
import * as state from "../state.js";
import { isDate } from "../units.js";

const MEASURES = ["price", ...Object.keys(GREEKS)];

export const gridInputs = (view) => [...PRICE_INPUTS, view];

/** The path of the input that `name` chooses. Failing that, the first of some `units` that is not `avoided`. */
export function axisAt(name, units, avoided) {
  const inputs = numericInputs();
  inputs.delete(avoided);
  if (inputs.has(state.get(name))) return state.get(name);
  const paths = [...inputs.keys()].filter((path) => state.get(path) && !isDate(state.get(path)));
  const ofUnit = (unit) => paths.find((path) => inputs.get(path).unit === unit);
  return units.map(ofUnit).find(Boolean) ?? paths[0] ?? "market.spot";
}

/** Each numeric input's path and its name in words. */
export const inputOptions = () =>
  [...numericInputs()].map(([path, { within, label }]) => [path, [...within, label].join(" · ")]);

/** The name in the state of an axis's setting. Each input has its own, since their units differ. */
export const settingOf = (view, path, setting) => `${view}.${setting}.${path}`;

export function axisSelect(label, name, chosen, avoided) {
  const options = inputOptions().filter(([path]) => path !== avoided);
  return labelled(
    label,
    select({ id: name }, options, chosen, (path) => state.set({ [name]: path })),
  );
}

const shownIn = (view) => MEASURES.find((name) => name === state.get(`${view}.show`)) ?? "price";

export function measureSelect(view) {
  const choose = (measure) => state.set({ [`${view}.show`]: measure });
  const options = MEASURES.map((measure) => [measure, words(measure)]);
  return labelled("Show", select({ id: `${view}.show` }, options, shownIn(view), choose));
}

const SCALES = ["linear", "log"];

export function scaleSelect(name, chosen) {
  const options = SCALES.map((scale) => [scale, words(scale)]);
  return labelled(
    "Scale",
    select({ id: name }, options, chosen, (scale) => state.set({ [name]: scale })),
  );
}

/** Prices a grid. Each of `points` has the `measure`'s `value`, null where there is none, and its `error`. */
export async function loadGrid(send, axes, view) {
  const name = shownIn(view);
  const request = { ...priceRequest(), ...(name !== "price" && { greeks: true }) };
  const call = { route: "grid", body: { request, axes } };
  const { rows } = await send(call);
  const errorColumn = name === "price" ? "error_estimate" : `greek_errors.${name}`;

  function scaled(row) {
    const { market, product } = request;
    const { scale } = measureOf(name, {
      market: { spot: row["market.spot"] ?? market.spot },
      product: { ...product, notional: row["product.notional"] ?? product.notional },
    });
    return pointOf(row, (row[name] ?? null) && scale * row[name], scale * (row[errorColumn] ?? 0));
  }

  // An axis of drifts makes every point a real-world one.
  const drift = rows[0]["market.drift"];
  return {
    call,
    measure: measureOf(
      name,
      drift === undefined ? request : { ...request, market: { ...request.market, drift } },
    ),
    points: rows.map(scaled),
    rows: rows.map((row) => ({ ...row, warnings: row.warnings.join(" "), error: row.error?.detail })),
    notices: noticesOf(rows, name),
  };
}

// A value within its error of 0 is drawn as 0, or a chart would scale noise up into a shape.
const pointOf = (row, value, error) => ({
  value: value !== null && Math.abs(value) <= error ? 0 : value,
  error,
  converged: row.converged,
  problem: row.error,
});

function noticesOf(rows, measure) {
  const share = (some) => `${some.length} of ${rows.length} points`;
  const refused = rows.filter((row) => row.error);
  const lacking = rows.filter((row) => !row.error && row[measure] === null);
  const codes = [...new Set(rows.flatMap((row) => row.warnings))];
  const sentences = [
    ...codes.map((code) => `${words(code)} at ${share(rows.filter((row) => row.warnings.includes(code)))}.`),
    lacking.length > 0 && `No ${measure} at ${share(lacking)}.`,
    refused.length > 0 && `No price at ${share(refused)}. ${refused[0].error.detail}`,
  ].filter(Boolean);
  return sentences.length > 0 && notice("warning", sentences.join(" "));
}

/** A table of `cell(row, column)`, with a heading for each of `rows` and `columns`. */
export function heatTable(caption, rows, columns, cell) {
  const heading = (text, scope) => el("th", { scope }, text);
  const line = (text, row) =>
    el(
      "tr",
      {},
      heading(text, "row"),
      columns.map((_, column) => el("td", {}, cell(row, column))),
    );
  const head = el(
    "tr",
    {},
    el("td"),
    columns.map((text) => heading(text, "col")),
  );
  const table = el(
    "table.heat",
    { "aria-label": caption },
    el("thead", {}, head),
    el("tbody", {}, rows.map(line)),
  );
  return [el("div.scroll.grown", {}, table), el("p.about", {}, caption)];
}
