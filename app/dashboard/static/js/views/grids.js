// What the curve and the heat map share: choosing an input and a measure, and reading a grid's rows.

import { labelled, notice, select } from "../dom.js";
import { words } from "../format.js";
import { SECTIONS, numericInputs, priceRequest } from "../request.js";
import * as state from "../state.js";

const MEASURES = ["price", "delta", "gamma", "theta", "vega", "rho"];

export const gridInputs = (view) => [...SECTIONS, view];

/** The path of the input that `name` chooses. Failing that, the first of `unit`, which `avoided` is not. */
export function axisAt(name, unit, avoided) {
  const inputs = numericInputs();
  inputs.delete(avoided);
  if (inputs.has(state.get(name))) return state.get(name);
  const paths = [...inputs.keys()];
  return paths.find((path) => inputs.get(path).unit === unit && inputs.get(path).isRequired) ?? paths[0];
}

/** The name in the state of an axis's setting. Each input has its own, since their units differ. */
export const settingOf = (view, path, setting) => `${view}.${setting}.${path}`;

export function axisSelect(label, name, chosen, avoided) {
  const options = [...numericInputs().keys()]
    .filter((path) => path !== avoided)
    .map((path) => [path, path.split(".").map(words).join(" · ")]);
  return labelled(
    label,
    select({ id: name }, options, chosen, (path) => state.set({ [name]: path })),
  );
}

export const measureOf = (view) => MEASURES.find((name) => name === state.get(`${view}.show`)) ?? "price";

export function measureSelect(view) {
  const choose = (measure) => state.set({ [`${view}.show`]: measure });
  const options = MEASURES.map((measure) => [measure, words(measure)]);
  return labelled("Show", select({ id: `${view}.show` }, options, measureOf(view), choose));
}

/** Prices a grid. Each of `points` has the measure's `value`, null where there is none, and its `error`. */
export async function loadGrid(send, axes, measure) {
  const request = { ...priceRequest(), ...(measure !== "price" && { greeks: true }) };
  const call = { route: "grid", body: { request, axes } };
  const { rows } = await send(call);
  const errorColumn = measure === "price" ? "error_estimate" : `greek_errors.${measure}`;
  return {
    call,
    points: rows.map((row) => pointOf(row, row[measure] ?? null, row[errorColumn] ?? 0)),
    rows: rows.map((row) => ({ ...row, warnings: row.warnings.join(" "), error: row.error?.detail })),
    notices: noticesOf(rows, measure),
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
