// A contract in one sentence of plain words.

import { counted, duration, percentTick, tick } from "./format.js";
import { ordinal } from "./labels.js";
import { meaningOf } from "./measures.js";
import { schemas } from "./schema.js";

/** A product that has no sentence here has its schema's description. */
export function sentenceOf(product) {
  const sentence = SENTENCES[product.type]?.(product);
  return sentence ? `${sentence}.` : schemas.price.product.variants.get(product.type).description;
}

/** A level as a percentage or as money. `sign` is −1 for a fall and 1 for a rise. */
export function levelOf(level, sign = -1) {
  if (level.amount !== undefined) return tick(level.amount);
  const fraction =
    level.log === undefined ? level : Number(Math.abs(Math.expm1(sign * level.log)).toPrecision(4));
  return percentTick(fraction);
}

const timesAYear = (count) => `${count === 1 ? "once" : counted(count, "time")} a year`;

export function observationsOf({ fixings, observations_per_year: aYear }) {
  if (fixings?.dates) return `on ${counted(fixings.dates.length, "listed date")}`;
  if (!fixings) return aYear ? timesAYear(aYear) : "continuously";
  const closes = `on ${fixings.frequency ?? "daily"} closes (${fixings.calendar})`;
  return fixings.start ? `${closes} from ${fixings.start}` : closes;
}

const endOf = ({ maturity, fixings }) => maturity ?? fixings?.dates?.at(-1);

export function deadline(product) {
  const end = endOf(product);
  if (end === undefined) return "with no time limit";
  return typeof end === "string" ? `by ${end}` : `within ${duration(end)}`;
}

const watched = (product) => `${deadline(product)}, observed ${observationsOf(product)}`;
const falls = ({ drawdown }) => `falls ${levelOf(drawdown)} from its peak`;
const rises = ({ drawup }) => `rises ${levelOf(drawup, 1)} from its trough`;
const money = ({ notional = 1 }) => tick(notional);

function pays(product) {
  const amount = product.payout === "loss" ? `${money(product)} × the fraction lost` : money(product);
  const when = { at_maturity: " at maturity", undiscounted: ", with no discounting," }[product.payment] ?? "";
  return `Pays${when} ${amount}`;
}

const paysIf = (product, event) =>
  meaningOf(product) === "Probability" ? `The chance that ${event}` : `${pays(product)} if ${event}`;

function betweenFalls({ recovery, awaiting_recovery }) {
  if (awaiting_recovery) return "the old peak must be regained first, and after each fall";
  return recovery ? "the old peak must be regained after each fall" : "the peak resets at each fall";
}

function digital(product) {
  const { count = 1, awaiting_recovery } = product;
  const which = count > 1 ? ` for the ${ordinal(count)} time` : "";
  const sentence = paysIf(product, `the price ${falls(product)}${which} ${watched(product)}`);
  return count > 1 || awaiting_recovery ? `${sentence}; ${betweenFalls(product)}` : sentence;
}

function insurance(product) {
  const { max_claims: most } = product;
  if (most === 1) return digital(product);
  const lead =
    meaningOf(product) === "Price" ? `${pays(product)} each time` : "The expected number of times that";
  const limit = most ? `, up to ${most} times,` : "";
  return `${lead} the price ${falls(product)}${limit} ${watched(product)}; ${betweenFalls(product)}`;
}

const race = (first, second) => (product) =>
  paysIf(product, `the price ${first(product)} before it ${second(product)}, ${watched(product)}`);

function occupation(product) {
  const { region, barrier, level, time_limit: limit } = product;
  const [of, side] = region.split("_");
  const beyond = side === "above" ? "at more than" : "at less than";
  const where = {
    price: () => `${side} ${tick(barrier)}`,
    drawdown: () => `${beyond} ${levelOf(level)} under its peak`,
    drawup: () => `${beyond} ${levelOf(level, 1)} over its trough`,
  }[of]();
  const time = typeof limit === "string" ? `the time until ${limit}` : duration(limit);
  return paysIf(product, `the price ${falls(product)} before it has spent ${time} in all ${where}`);
}

function worstFall(product) {
  const side = product.kind === "call" ? "exceeds" : "stays short of";
  const excess = `how far the worst fall from a peak ${side} ${percentTick(product.strike)}`;
  const past = product.realized ? `; a past fall of ${percentTick(product.realized)} counts too` : "";
  return `Pays at maturity ${money(product)} × ${excess} ${watched(product)}${past}`;
}

function european(product) {
  const { kind, strike, maturity, notional = 1 } = product;
  const when = typeof maturity === "string" ? `on ${maturity}` : `in ${duration(maturity)}`;
  const action = kind === "call" ? "buy" : "sell";
  return `The right to ${action} ${counted(notional, "unit")} at ${tick(strike)} ${when}`;
}

function trailingStop(product) {
  const { trail, lock, target, peak_observations_per_year: aYear } = product;
  const stop = `hits a stop ${levelOf(trail)} under its peak${lock ? ` (and never above ${tick(lock)})` : ""}`;
  const goal = target && `reaches ${tick(target)}`;
  const exits = (product.pays === "target" ? [goal, stop] : [stop, goal]).filter(Boolean).join(" before it ");
  const sentence = paysIf(product, `the price ${exits}, ${deadline(product)}`);
  return aYear ? `${sentence}; the peak moves only ${timesAYear(aYear)}` : sentence;
}

const SENTENCES = {
  drawdown_digital: digital,
  drawdown_insurance: insurance,
  drawdown_before_drawup: race(falls, rises),
  drawup_before_drawdown: race(rises, falls),
  occupation_digital: occupation,
  max_drawdown_option: worstFall,
  european,
  trailing_stop: trailingStop,
};
