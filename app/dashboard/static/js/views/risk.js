// The law of the maximum drawdown.

import { chart } from "../chart.js";
import { el, tile, warningsOf } from "../dom.js";
import { codesOf, flattened } from "../exports.js";
import { fieldRow } from "../field.js";
import { percent, percentTick, plusMinus } from "../format.js";
import { requestOf, section } from "../request.js";
import { schemas } from "../schema.js";

// These are the request's own names, so that its errors find their controls.
const SETTINGS = ["horizon", "confidence", "observations_per_year"];
const SHARED = ["market", "model", "numerics"];

export const risk = { title: "Maximum drawdown", inputs: [...SHARED, ...SETTINGS], controls, load };

function setting(name) {
  const field = schemas.risk[name];
  return field.isRequired ? { ...field, isRequired: false, fallback: field.example } : field;
}

function controls() {
  return el(
    "div.controls",
    {},
    SETTINGS.map((name) => fieldRow(setting(name), name, true)),
  );
}

async function load(send) {
  const given = requestOf([...SHARED.map(section), ...SETTINGS.map((name) => [name, setting(name), name])]);
  const call = { route: "risk", body: { horizon: setting("horizon").fallback, ...given } };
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
  const curve = chart({
    description: "The chance that the maximum drawdown reaches each depth. Save CSV gives the numbers.",
    xs: exceedance.map(({ drawdown }) => drawdown),
    x: { label: "Drawdown", tick: percentTick, value: percent },
    y: { label: "Chance of reaching it", tick: percentTick, value: percent, range: [0, 1] },
    lines: [
      {
        label: "Chance",
        values: exceedance.map(({ probability }) => probability),
        colour: "accent",
        isFilled: true,
      },
    ],
    marks: [
      { x: mean, label: "Expected" },
      ...quantiles.map(({ confidence, max_drawdown }) => ({
        x: max_drawdown,
        label: percentTick(confidence),
      })),
    ],
  });
  const summary = flattened({ expected_max_drawdown: mean, quantiles, error_estimate, converged });
  return {
    call,
    rows: exceedance.map((point) => ({ ...point, ...summary, warnings: codesOf(answer) })),
    notices: warningsOf(answer),
    figure: [el("div.tiles", {}, tiles), curve],
  };
}
