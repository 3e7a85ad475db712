// The law of the maximum drawdown.

import { chart } from "../chart.js";
import { el, tile, warningsOf } from "../dom.js";
import { codesOf, flattened } from "../exports.js";
import { fieldRow } from "../field.js";
import { percent, percentTick, plusMinus, tick } from "../format.js";
import { PRICE_INPUTS, priceRequest, requestOf } from "../request.js";
import { schemas } from "../schema.js";
import { deadline, observationsOf } from "../sentence.js";

// These are the request's own names, so that its errors find their controls.
const SETTINGS = ["horizon", "confidence", "observations_per_year"];

export const risk = { title: "Maximum drawdown", inputs: [...PRICE_INPUTS, ...SETTINGS], controls, load };

function controls() {
  const blanks = { horizon: "1Y, or last fixing", observations_per_year: "as the ticket" };
  const field = (name) => ({ ...schemas.risk[name], isUsual: false, blank: blanks[name] });
  return el(
    "div.controls",
    {},
    SETTINGS.map((name) => fieldRow(field(name), name, true)),
  );
}

/** The ticket's market and model, observed as its contract is unless the view says otherwise. */
async function riskRequest(send) {
  const priced = priceRequest();
  const { product, history, ...setting } = priced;
  const own = requestOf(SETTINGS.map((name) => [name, schemas.risk[name], name]));
  const { fixings, maturity, observations_per_year } = product;
  const peak = history ? await replayedPeak(send, priced) : setting.market.peak;
  const isOnFixings = fixings && !own.observations_per_year;
  const observed = isOnFixings ? { horizon: maturity, fixings } : { horizon: 1, observations_per_year };
  return { ...setting, market: { ...setting.market, peak }, ...observed, ...own };
}

/** The law takes no history, so this stands for it. A trade that has ended has stopped following its peak. */
async function replayedPeak(send, body) {
  const { state: trade } = await send({ route: "price", body });
  return trade.is_live ? trade.peak : body.market.spot;
}

/** The law looks ahead only, so a first fixing that is past is not named. */
function aboutLaw({ market, horizon, fixings, observations_per_year }) {
  const law = "drift" in market ? "real-world" : "risk-neutral";
  const ahead = fixings?.start <= market.date ? { ...fixings, start: undefined } : fixings;
  const observed = observationsOf({ fixings: ahead, observations_per_year });
  const within = deadline({ maturity: horizon, fixings });
  const start = market.peak ? ` It starts today, from a peak of ${tick(market.peak)}.` : "";
  return `The ${law} law of the worst fall to come ${within}, observed ${observed}.${start}`;
}

async function load(send) {
  const call = { route: "risk", body: await riskRequest(send) };
  const answer = await send(call);
  const { exceedance, quantiles, expected_max_drawdown: mean, error_estimate, converged } = answer;
  const tiles = [
    tile("Expected", percent(mean), `${plusMinus(100 * error_estimate)}%`, { id: "expected-max-drawdown" }),
    quantiles.map(({ confidence, max_drawdown, tail_mean }) => [
      tile(
        `${percentTick(confidence)} quantile`,
        percent(max_drawdown),
        `passed ${percentTick(1 - confidence)} of the time`,
      ),
      tile(`${percentTick(confidence)} tail mean`, percent(tail_mean), "the mean when passed"),
    ]),
  ];
  const about = aboutLaw(call.body);
  const summary = flattened({ expected_max_drawdown: mean, quantiles, error_estimate, converged });
  return {
    call,
    rows: exceedance.map((point) => ({ ...point, ...summary, warnings: codesOf(answer) })),
    notices: warningsOf(answer, "recovery_left_out"),
    figure: [el("div.tiles", {}, tiles), exceedanceChart(answer), el("p.about", { id: "observed" }, about)],
  };
}

export function exceedanceChart({ exceedance, quantiles, expected_max_drawdown: mean }) {
  const quantileMarks = quantiles.map(({ confidence, max_drawdown }) => ({
    x: max_drawdown,
    label: percentTick(confidence),
  }));
  return chart({
    description: "The chance that the maximum drawdown reaches each depth. Save CSV gives the numbers.",
    xs: exceedance.map(({ drawdown }) => drawdown),
    x: { label: "Drawdown", tick: percentTick, value: percent },
    ...chances(exceedance, "Chance of reaching it", "accent"),
    marks: [{ x: mean, label: "Expected" }, ...quantileMarks],
  });
}

/** A chart's vertical axis and line, for points that each have a `probability`. */
export const chances = (points, label, colour) => ({
  y: { label, tick: percentTick, value: percent, range: [0, 1] },
  lines: [{ label: "Chance", values: points.map(({ probability }) => probability), colour, isFilled: true }],
});
