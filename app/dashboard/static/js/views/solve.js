// The value of any one input at which the contract has a given price.

import { Refusal, renaming } from "../api.js";
import { el, select, tile, warningsOf } from "../dom.js";
import { codesOf } from "../exports.js";
import { fieldRow, identity, row, setting } from "../field.js";
import { number, plusMinus } from "../format.js";
import { meaningOf, measureOf, wholeOf } from "../measures.js";
import { PRICE_INPUTS, numericInputs, priceRequest, requestOf } from "../request.js";
import * as state from "../state.js";
import { axisLabel, isPercent, parse, spell } from "../units.js";
import { axisAt, inputOptions, settingOf } from "./grids.js";

const USUAL_TARGET = "2%";
const DIGITS = 7;
const TARGET = setting(
  "So that the price is",
  undefined,
  "An amount, or a percentage of notional. For a probability, that chance.",
  {
    kind: "string",
    blank: USUAL_TARGET,
  },
);

export const solve = { title: "Solve", inputs: [...PRICE_INPUTS, "solve"], controls, load };

function unknown() {
  const path = axisAt("solve.field", ["fraction"]);
  const field = numericInputs().get(path);
  const end = (label) =>
    setting(label, field.unit, "An end of the range to search. Give both or neither.", { blank: "any" });
  const ends = [
    ["from", "Between"],
    ["to", "And"],
  ].map(([name, label]) => [name, end(label), settingOf("solve", path, name)]);
  return { path, field, ends };
}

function controls() {
  const { path, ends } = unknown();
  const choose = (chosen) => state.set({ "solve.field": chosen });
  return el(
    "div.controls",
    {},
    row(
      { kind: "choice", label: "Solve for" },
      "solve.field",
      select(identity("solve.field"), inputOptions(), path, choose),
    ),
    fieldRow(TARGET, "solve.price"),
    ends.map(([, field, name]) => fieldRow(field, name, true)),
  );
}

/** The ticket in the units that are shown: a chance is for one unit, and a level to find is a fraction. */
function requestFor(path) {
  const { product, ...request } = priceRequest();
  const name = path.replace("product.", "");
  if (product[name]?.log !== undefined) product[name] = -Math.expm1(-product[name].log);
  if (meaningOf(product) !== "Price") delete product.notional;
  return { ...request, product };
}

/** The target, in the unit of the API's price. */
function targetOf(request, path) {
  const text = state.get("solve.price").trim() || USUAL_TARGET;
  const refusal = (field, message) => new Refusal([{ field, message }]);
  if (path === "product.notional" && meaningOf(request.product) !== "Price")
    throw refusal("solve.field", "The notional changes no probability or count. Choose another input.");
  const { name, size } = wholeOf(request);
  if (text.endsWith("%") && ["product.notional", `market.${name}`].includes(path))
    throw refusal("solve.price", `Give an amount: a percentage of ${name} would move with the answer.`);
  const target = text.endsWith("%") ? parse(text, "fraction") * size : parse(text, "amount");
  if (!Number.isNaN(target)) return target;
  throw refusal("solve.price", "Must be an amount such as 25K, or a percentage such as 2%.");
}

async function load(send) {
  const { path, field, ends } = unknown();
  const request = requestFor(path);
  const range = Object.values(requestOf(ends));
  if (range.length === 1) throw new Refusal([{ field: ends[1][2], message: "Give both ends, or neither." }]);
  const price = targetOf(request, path);
  const body = { request, field: path, price, ...(range.length && { between: range }) };
  const call = { route: "solve", body };
  const controlOf = (name) =>
    ({ price: "solve.price", field: "solve.field", between: ends[0][2] })[name.split(".")[0]];
  const answer = await renaming(controlOf, send(call));
  const { value, value_error, converged, result } = answer;
  return {
    call,
    rows: [{ field: path, value, value_error, converged, price: result.price, warnings: codesOf(answer) }],
    notices: [warningsOf(answer), warningsOf(result)],
    figure: solution(answer, path, field, measureOf("price", request)),
  };
}

function solution({ value, value_error: error, converged, result }, path, field, measure) {
  const [scale, sign] = isPercent(field.unit) ? [100, "%"] : [1, ""];
  const isDay = typeof value === "string";
  const shown = isDay ? value : number(scale * value, field.kind === "integer" ? 1 : scale * error, 6) + sign;
  const within = isDay ? `± ${Math.round(365 * error)} days` : plusMinus(scale * error) + sign;
  const price = measure.format(measure.scale * result.price, measure.scale * result.error_estimate);
  const use = () => state.set({ [path]: isDay ? value : spell(value, field.unit, DIGITS) });
  return el(
    "div.solution",
    {},
    tile(isDay ? field.label : axisLabel(field), shown, within, { id: "solution" }),
    tile(`${measure.label} there`, price, converged ? "meets the target" : "the nearest to the target"),
    el("button.primary", { id: "use-solution", onclick: use }, "Put it in the ticket"),
  );
}
