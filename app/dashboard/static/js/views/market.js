// An option chain: every model fitted to it, and the contract's price under each.

import { marketChange } from "../defaults.js";
import { el, notice, warningsOf } from "../dom.js";
import { codesOf, flattened } from "../exports.js";
import { counted, tick } from "../format.js";
import { priceRequest } from "../request.js";
import { schemas, titleOf } from "../schema.js";
import * as state from "../state.js";
import { Upload } from "../upload.js";
import { marketFigure } from "./market-figure.js";

const chain = new Upload("chain", "quotes");
/** The models that have answered the request `key`, so that choosing one of them asks nothing again. */
let compared = { key: "", results: new Map() };

export const market = {
  title: "Smiles and prices",
  inputs: ["product", "market", "numerics", "model", "closes", chain.name],
  upload: chain,
  controls: () =>
    chain.controls(
      "Drop an option chain here",
      "CSV or a workbook, with strikes, expiries, and prices or implied volatilities.",
    ),
  load,
};

/** The whole market goes: options say nothing of drift, and their forwards allow for dividends already. */
const chainMarket = () => ({
  ...state.removalOf("market"),
  ...marketChange(chain.answer.market),
});

async function load(send, showSoFar) {
  if (!chain.file) return {};
  const { answer, isNew } = await chain.read(send);
  if (isNew) state.set(chainMarket());
  const { model, ...request } = priceRequest();
  const body = { ...request, quotes: answer.quotes };
  if (compared.key !== JSON.stringify(body)) compared = { key: JSON.stringify(body), results: new Map() };
  const { results } = compared;
  const notices = [warningsOf(answer), driftedNotice()];
  const failures = [];
  const outcomes = () => [...results.values(), ...failures];
  const figure = () => [summaryOf(answer), marketFigure(outcomes(), body)];

  // One at a time, so that each shows as it comes, and has the service's whole deadline.
  const types = schemas.fittedModels;
  for (const type of types.filter((type) => !results.has(type))) {
    const progress = {
      done: outcomes().length,
      total: types.length,
      text: `Pricing under ${titleOf("model", type)}`,
    };
    showSoFar({ figure: results.size > 0 && figure(), notices, progress });
    try {
      const call = { route: "compare", body: { ...body, model_types: [type] }, retries: 0 };
      results.set(type, (await send(call)).results[0]);
    } catch (error) {
      if (error.status !== 503) throw error;
      failures.push({ model_type: type, error: { detail: error.message } });
    }
  }
  return { call: { route: "compare", body }, rows: outcomes().map(exported), notices, figure: figure() };
}

/** The quotes are read in the ticket's market, which is the chain's until it is edited. */
function driftedNotice() {
  const changes = chainMarket();
  const isCarry = (name) => !["market.peak", "market.trough"].includes(name);
  const isKept = (name) => state.get(name) === (changes[name] ?? "");
  if (Object.keys(changes).filter(isCarry).every(isKept)) return null;
  const restore = el(
    "button.link",
    { id: "restore-market", onclick: () => state.set(changes) },
    "Use the chain's",
  );
  return notice("warning", [
    "The ticket's market is no longer the chain's, and the fits are in the ticket's. ",
    restore,
  ]);
}

function summaryOf({ quotes, forwards, skipped, market: { spot, date } }) {
  const reasons = Object.entries(skipped).map(
    ([reason, count]) => `${tick(count)} ${reason.replaceAll("_", " ")}`,
  );
  const expiries = `${forwards.length} ${forwards.length === 1 ? "expiry" : "expiries"}`;
  return el(
    "p.about",
    { id: "chain-summary" },
    `${counted(quotes.length, "quote")} in ${expiries}, with spot at ${tick(spot)}`,
    date ? ` on ${date}.` : ".",
    reasons.length > 0 && ` Left out: ${reasons.join(", ")}.`,
  );
}

function exported({ model_type, model, error, method, implied_vols, residuals, warnings, ...figures }) {
  if (error) return { model_type, error: error.detail };
  const { type, ...parameters } = model;
  return { model_type, ...figures, warnings: codesOf({ warnings }), ...flattened(parameters, "model") };
}
