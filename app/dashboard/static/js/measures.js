// The units in which a price and its Greeks are shown: a chance as a percentage, and risk as a desk quotes it.

import { alike, number, percentTick, plusMinus, tick } from "./format.js";

/** `size` turns the API's Greek, which is per `unit`, into the change for a desk's `move`. */
export const GREEKS = {
  delta: { title: "Delta", move: "per 1% move", unit: "per 1 of spot", size: (spot) => spot / 100 },
  gamma: { title: "Gamma", move: "per 1% move²", unit: "per 1 of spot²", size: (spot) => (spot / 100) ** 2 },
  vega: { title: "Vega", move: "per point", unit: "per 100% of volatility", size: () => 0.01 },
  theta: { title: "Theta", move: "per day", unit: "per year", size: () => 1 / 365 },
  rho: { title: "Rho", move: "per basis point", unit: "per 100% of rate", size: () => 1e-4 },
};

/** In percent. A smaller error would need an exponent, and tell nobody anything. */
const LEAST_ERROR = 1e-4;

const PLAIN = { tick, format: number, formatError: plusMinus, formatAlike: alike };
const PERCENTAGE = {
  tick: percentTick,
  format: (value, error = 0, digits = 5) =>
    `${number(100 * value, error && Math.max(100 * error, LEAST_ERROR), digits)}%`,
  formatError: (error) => `${plusMinus(error && Math.max(100 * error, LEAST_ERROR))}%`,
  formatAlike(values) {
    const format = alike(
      values.map((value) => 100 * value),
      4,
    );
    return (value) => (value === null ? format(null) : `${format(100 * value)}%`);
  },
};

/** An undiscounted unit of cash is no price: it counts. */
export function meaningOf({ type, payment, payout, max_claims }) {
  if (payment !== "undiscounted" || payout === "loss") return "Price";
  return type === "drawdown_insurance" && max_claims !== 1 ? "Expected claims" : "Probability";
}

/** How to show `name`, the price or a Greek. The formats take the API's figure times `scale`. */
export function measureOf(name, { market, product }) {
  const meaning = meaningOf(product);
  const isMoney = meaning === "Price";
  const greek = GREEKS[name];
  return {
    label: greek
      ? `${greek.title} ${greek.move}`
      : isMoney && "drift" in market
        ? "Real-world value"
        : meaning,
    isMoney,
    scale: (greek?.size(market.spot) ?? 1) / (isMoney ? 1 : (product.notional ?? 1)),
    ...(meaning === "Probability" ? PERCENTAGE : PLAIN),
  };
}

/** What a price is a percentage of. A European's notional is a number of shares. */
export function wholeOf({ market, product: { type, notional = 1 } }) {
  return type === "european"
    ? { name: "spot", size: notional * market.spot }
    : { name: "notional", size: notional };
}
