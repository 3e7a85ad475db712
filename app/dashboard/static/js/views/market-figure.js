// Fitted models: their smiles against the quotes, and a table of their fits and prices.

import { chart, focusLine } from "../chart.js";
import { fittedModel, modelChange, moved, shelfOf } from "../defaults.js";
import { el, fill, labelled, notice, select, table } from "../dom.js";
import { NONE, counted, duration, number, percent, percentTick, tick } from "../format.js";
import { measureOf } from "../measures.js";
import { schemas, titleOf } from "../schema.js";
import * as state from "../state.js";
import { yearsUntil } from "../units.js";

const COLOURS = 9;
/** A figure shows its error once that is above this part of it. */
const [ROUGH_PRICE, ROUGH_VEGA] = [1e-3, 0.02];
const ABOUT =
  "The misfit is the root mean square over all the quotes, in points of volatility. Smile vega is per " +
  "point on every quote, with the model fitted again.";
const UNUSED = "The ticket's model is none of these. Press one to use it, and to keep the rest under Models.";

const colourOf = (type) => `series-${schemas.fittedModels.indexOf(type) % COLOURS}`;

/** `results` are those of /v1/compare for `request`, in any order. */
export function marketFigure(results, request) {
  const fits = results.filter(({ error }) => !error).sort((one, other) => one.rmse - other.rmse);
  const failures = results.filter(({ error }) => error);
  const smiles = el("div.part", {});
  if (fits.length) showSmiles(smiles, fits, request);
  const measure = measureOf("price", request);
  const headings = [
    ["Model", "text"],
    ["Misfit", "number"],
    [measure.label, "number"],
    ["Smile vega", "number"],
  ];
  const focus = (index) => focusLine(smiles.querySelector(".chart"), index);
  const rows = [fitRows(fits, measure, focus), failures.map(failureRow)];
  const prices = el(
    "div.part",
    {},
    table("table.list.fits", headings, rows),
    el("p.about", {}, ABOUT),
    fits.length > 0 && !fits.some(isInTicket) && notice("info", UNUSED),
  );
  return [el("div.pair", {}, smiles, prices), notesOn(fits)];
}

/** At first, the expiry that is nearest to the contract's. */
function shownExpiry(expiries, { product, market: { date } }) {
  const distance = (expiry) => Math.abs(yearsUntil(expiry, date) - yearsUntil(product.maturity ?? 1, date));
  const chosen = expiries.find((expiry) => String(expiry) === state.get("expiry"));
  return chosen ?? expiries.toSorted((one, other) => distance(one) - distance(other))[0];
}

function showSmiles(parent, fits, request) {
  const { quotes, market } = request;
  const expiries = [...new Set(quotes.map(({ maturity }) => maturity))];
  const expiry = shownExpiry(expiries, request);
  const places = [...quotes.keys()]
    .filter((place) => quotes[place].maturity === expiry)
    .sort((one, other) => quotes[one].strike - quotes[other].strike);
  const quoted = places.map((place) => fits[0].implied_vols[place] - fits[0].residuals[place]);

  function choose(text) {
    state.settle({ expiry: text });
    showSmiles(parent, fits, request);
  }

  const options = expiries.map((each) => [String(each), typeof each === "string" ? each : duration(each)]);
  const lines = fits.map(({ model_type: type, implied_vols: vols }) => ({
    label: titleOf("model", type),
    values: places.map((place) => vols[place]),
    colour: colourOf(type),
  }));
  fill(
    parent,
    el(
      "div.controls",
      {},
      labelled("Expiry", select({ id: "expiry" }, options, String(expiry), choose)),
      el("span.about", {}, `● ${counted(places.length, "quote")}, and a line for each model`),
    ),
    chart({
      description: "The quotes' implied volatilities against strike, and each model's.",
      xs: places.map((place) => quotes[place].strike),
      x: { label: "Strike", tick, value: tick },
      y: { label: "Implied volatility", tick: percentTick, value: percent },
      lines: [...lines, { label: "Quotes", values: quoted, colour: "ink", dotSize: 6 }],
      marks: [{ x: market.spot, label: "Spot" }],
      hidesLegend: true,
    }),
  );
}

function fitRows(fits, { scale, format, formatAlike, formatError }, focus) {
  const vegaOf = ({ smile_vega: vega }) => (vega === null ? null : (scale * vega) / 100);
  const cell = (tag, value, error, formatExact, isRough) =>
    el(
      "td.number",
      { title: formatError(error) },
      el(tag, {}, isRough ? format(value, error) : formatExact(value)),
      isRough && el("small", {}, formatError(error)),
    );
  const formatPrice = formatAlike(
    fits.map(({ price }) => scale * price),
    5,
  );
  const formatVega = formatAlike(fits.map(vegaOf), 4);
  return fits.map((fit, index) => {
    const { model_type: type, rmse, price, error_estimate: error } = fit;
    const [vega, vegaError] = [vegaOf(fit), (scale * fit.smile_vega_error) / 100];
    const name = el(
      "button.link",
      { id: `use-${type}`, onclick: () => state.set(choiceOf(fit, fits)) },
      titleOf("model", type),
    );
    return el(
      "tr",
      {
        id: `fit-${type}`,
        "aria-current": isInTicket(fit) && "true",
        onpointerenter: () => focus(index),
        onpointerleave: () => focus(null),
      },
      el(
        "th.text",
        { scope: "row" },
        el("span.swatch", { style: { "--colour": `var(--${colourOf(type)})` } }),
        name,
        badgeOf(fit),
      ),
      el("td.number.misfit", {}, number(100 * rmse, 0.01)),
      cell("b", scale * price, scale * error, formatPrice, error > ROUGH_PRICE * price),
      vega === null
        ? el("td.number", {}, NONE)
        : cell("span", vega, vegaError, formatVega, vegaError > ROUGH_VEGA * Math.abs(vega)),
    );
  });
}

function statusOf({ fit_converged, converged, method, warnings }) {
  if (!fit_converged) return "Fit not converged";
  if (method.name === "simulation") return "Price simulated";
  if (!converged) return "Price not converged";
  return warnings.length > 0 && counted(warnings.length, "note");
}

function badgeOf(fit) {
  const title = fit.warnings.map(({ message }) => message).join("\n");
  const status = statusOf(fit);
  return status && el("span.badge.bad", { title }, status);
}

const isInTicket = ({ model }) =>
  Object.entries(fittedModel(model)).every(([name, text]) => state.get(name) === text);

/** The changes that put one fit in the ticket, and shelve the others. */
function choiceOf(chosen, fits) {
  const shelves = fits
    .filter((fit) => fit !== chosen)
    .map(({ model }) => ({
      ...state.removalOf(shelfOf(model.type)),
      ...moved(Object.entries(fittedModel(model)), "model", shelfOf(model.type)),
    }));
  return Object.assign(modelChange(fittedModel(chosen.model)), ...shelves);
}

const failureRow = ({ model_type: type, error }) =>
  el(
    "tr",
    {},
    el("th.text", { scope: "row" }, titleOf("model", type)),
    el("td.refused", { colspan: 3 }, error.detail),
  );

function notesOn(fits) {
  const notes = Map.groupBy(
    fits.flatMap(({ model_type: type, warnings }) =>
      warnings.map(({ message }) => [message, titleOf("model", type)]),
    ),
    ([message]) => message,
  );
  const lines = [...notes].map(([message, pairs]) =>
    notice("warning", `${pairs.map(([, title]) => title).join(", ")}: ${message}`),
  );
  return lines.length > 0 && el("details.notes", {}, el("summary", {}, "Notes on the fits and prices"), lines);
}
