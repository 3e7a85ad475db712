// Whole tickets to start from.

import { modelChange, textsOf } from "./defaults.js";
import { el, select } from "./dom.js";
import { SECTIONS } from "./request.js";
import { schemas } from "./schema.js";
import * as state from "./state.js";

const blackScholes = (sigma) => ({ type: "black_scholes", sigma });
const paper = (product, market = {}) => ({
  market: { spot: 1, rate: 0.05, dividend_yield: 0.02, ...market },
  model: blackScholes(0.3),
  product,
});
const OCCUPATION = { type: "occupation_digital", drawdown: { log: 0.2 } };
const INSURANCE = { type: "drawdown_insurance", drawdown: 0.25, maturity: 1 };

const PRESETS = {
  "A crash note": {
    market: { spot: 100, rate: 0.04, dividend_yield: 0.015 },
    model: { type: "kou", sigma: 0.14, intensity: 1, p_up: 0.2, eta_up: 25, eta_down: 10 },
    product: {
      type: "drawdown_digital",
      drawdown: 0.3,
      maturity: 1,
      observations_per_year: 252,
      notional: "5M",
    },
  },
  "A fund's stop": {
    market: { spot: 100, drift: 0.08 },
    model: blackScholes(0.1),
    product: {
      type: "drawdown_digital",
      drawdown: 0.1,
      maturity: 1,
      payment: "undiscounted",
      observations_per_year: 12,
    },
  },
  "A funded account": {
    market: { spot: 50_000, drift: 0.3 },
    model: blackScholes(0.2),
    product: {
      type: "trailing_stop",
      trail: { amount: 2000 },
      lock: 50_000,
      target: 53_000,
      pays: "target",
      payment: "undiscounted",
    },
  },
  "Table 1: a fall before a rise": paper(
    {
      type: "drawdown_before_drawup",
      drawdown: { log: 0.2 },
      drawup: { log: 0.3 },
      maturity: 0.5,
      payment: "undiscounted",
    },
    { trough: 0.9 },
  ),
  "Table 2: time below a price": paper({
    ...OCCUPATION,
    region: "price_below",
    barrier: 1.10517092,
    time_limit: 0.5,
  }),
  "Table 3: time in a drawdown": paper({
    ...OCCUPATION,
    region: "drawdown_above",
    level: { log: 0.1 },
    time_limit: 0.1,
  }),
  "Table 4: insurance": paper(INSURANCE),
  "Table 5: insurance with recovery": paper({ ...INSURANCE, recovery: true }),
};

export function presetRow() {
  const options = Object.keys(PRESETS).map((title) => [title, title.replace(/^Table/, "The paper's Table")]);
  const choose = (title) => state.set(ticketChange(PRESETS[title]));
  const control = select(
    { id: "preset", "aria-label": "Start from an example" },
    [["", "Start from an example…"], ...options],
    "",
    choose,
  );
  return el("div.presets", {}, control);
}

/** The changes that make the ticket this price request. */
export function ticketChange(request) {
  const texts = (name) => textsOf(request[name], schemas.price[name], name, 9);
  const cleared = Object.assign({}, ...SECTIONS.map(state.removalOf));
  return { ...cleared, ...texts("product"), ...modelChange(texts("model")), ...texts("market") };
}
