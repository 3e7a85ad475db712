// The words for the API's names, where the name itself is a symbol or too terse.

import { words } from "./format.js";

/** By name, or by `owner.name` where a name means several things. */
const LABELS = new Map(
  Object.entries({
    sigma: "Volatility",
    beta: "Volatility elasticity",
    reference: "Reference price",
    intensity: "Jumps a year",
    intensity_beta: "Jump rate elasticity",
    p_up: "Chance a jump is up",
    eta_up: "Up-jump decay",
    eta_down: "Down-jump decay",
    jump_mean: "Mean jump",
    jump_std: "Jump deviation",
    nu: "Clock variance",
    "variance_gamma.theta": "Skew",
    alpha: "Tail decay",
    "nig.beta": "Skew",
    "nig.delta": "Scale",
    c: "Jump activity",
    g: "Down-jump decay",
    m: "Up-jump decay",
    y: "Small-jump weight",
    vols: "Volatilities",
    v0: "Variance today",
    kappa: "Mean reversion",
    theta: "Long-run variance",
    vol_of_vol: "Volatility of variance",
    rho: "Correlation",
    generator: "Switching rates",
    "regime_switching.start": "Regime now, from 0",
    count: "Which fall pays",
    recovery: "Must regain the peak",
    max_claims: "Most claims",
    realized: "Worst fall so far",
    observations_per_year: "Observations",
    peak_observations_per_year: "Peak observations",
    lock: "Highest stop",
    pays: "Pays at the",
    "market.date": "Valuation date",
    "market.drift": "Real-world drift",
    fixings: "Fixing dates",
    "fixings.dates": "Listed dates",
    "fixings.start": "First fixing",
    holidays: "Extra holidays",
    dayfirst: "Day first",
    yearfirst: "Year first",
    decimal: "Decimal mark",
    max_quotes: "Most quotes",
    max_age_days: "Stale after, in days",
    pnl: "Profit so far",
    period_pnl: "Profit of each row",
  }),
);
const ITEMS = { regimes: "regime", generator: "regime's rates", dividends: "dividend" };
const ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split(" ");

export const labelOf = (name, owner) => LABELS.get(`${owner}.${name}`) ?? LABELS.get(name) ?? words(name);

/** "third" for 3, and "21st" for 21. */
export function ordinal(count) {
  const rule = new Intl.PluralRules("en-US", { type: "ordinal" }).select(count);
  return ORDINALS[count - 1] ?? count + ({ one: "st", two: "nd", few: "rd" }[rule] ?? "th");
}

export const itemLabel = (list, index) => words(`${ordinal(index + 1)} ${ITEMS[list] ?? "item"}`);
