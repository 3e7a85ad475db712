// A track record: its past drawdowns, and what a model fitted to it says of the next.

import { renaming } from "../api.js";
import { chart } from "../chart.js";
import { el, notice, tile, titled, warningsOf } from "../dom.js";
import { fieldRow, setting } from "../field.js";
import { NONE, duration, moment, number, percent, percentTick, tick } from "../format.js";
import { ticketChange } from "../presets.js";
import { requestOf } from "../request.js";
import { observationsOf } from "../sentence.js";
import * as state from "../state.js";
import { daysBetween, tidy } from "../units.js";
import { episodeTable } from "./history-figure.js";
import { fitTitles, priceFile } from "./history.js";
import { chances, exceedanceChart } from "./risk.js";

const SPELLS = 12;
/** A file that is observed more often than daily is as good as continuous. */
const MOST_OBSERVATIONS = 366;
/** A fit is known to a few digits at best. */
const NUMERICS = { tolerance: 1e-3 };
/** The controls that the requests' fields come from. */
const SOURCES = {
  horizon: "horizon",
  under_water: "horizon",
  "market.drift": "drift",
  "product.trail": "stop",
  "product.target": "target",
  "product.maturity": "limit",
};

export const record = {
  title: "Drawdowns and odds",
  inputs: [priceFile.name, "record"],
  upload: priceFile,
  form,
  controls: () =>
    priceFile.controls(
      "Drop prices or returns here",
      "A fund's values, a strategy's returns or an account's profits, with dates.",
    ),
  load,
};

const groups = () => ({
  "Fitted model": {
    model: setting("Model", undefined, "Fitted to the file's returns. One with jumps needs a long record.", {
      kind: "enum",
      options: Object.keys(fitTitles()),
      titles: fitTitles(),
      fallback: "black_scholes",
    }),
    drift: setting(
      "Drift",
      "annual_rate",
      "Expected growth a year. A record says little of it, so try others.",
      { blank: "as fitted", example: 0.05 },
    ),
    horizon: setting("Horizon", "years", "How far to look ahead, from a new peak.", { fallback: 1 }),
  },
  "Target before stop": {
    target: setting("Target gain", "fraction", "The gain to reach, from the start.", { fallback: 0.1 }),
    stop: setting(
      "Stop under the peak",
      "fraction",
      "The fall from a peak that ends the run. A touch at any time counts.",
      { fallback: 0.1 },
    ),
    limit: setting("Time limit", "years", "The time allowed for the target.", {
      blank: "no limit",
      example: 1,
    }),
  },
});

function form() {
  return Object.entries(groups()).map(([title, fields]) =>
    el(
      "details",
      { open: true },
      el("summary", {}, title),
      Object.entries(fields).map(([name, field]) => fieldRow(field, `record.${name}`)),
    ),
  );
}

function settings() {
  const fields = Object.values(groups()).flatMap(Object.entries);
  const fallbacks = Object.fromEntries(fields.map(([name, { fallback }]) => [name, fallback]));
  return { ...fallbacks, ...requestOf(fields.map(([name, field]) => [name, field, `record.${name}`])) };
}

function lawRequest(setting, { horizon }, file) {
  const aYear =
    file.observations_per_year > MOST_OBSERVATIONS
      ? undefined
      : Math.max(1, Math.round(file.observations_per_year));
  const under_water = Array.from({ length: SPELLS }, (_, index) => (horizon * (index + 1)) / SPELLS);
  return {
    ...setting,
    horizon,
    confidence: [0.95],
    observations_per_year: aYear,
    under_water,
    numerics: NUMERICS,
  };
}

function oddsRequest(setting, { target, stop, limit }) {
  const exits = {
    trail: stop,
    target: tidy(setting.market.spot * (1 + target)),
    ...(limit !== undefined && { maturity: limit }),
  };
  return {
    ...setting,
    product: { type: "trailing_stop", ...exits, pays: "target", payment: "undiscounted" },
    numerics: NUMERICS,
  };
}

/** A record that no model fits still has its episodes. */
async function fitted(send, fit) {
  try {
    return await priceFile.read(send, { fit, series: "true" });
  } catch (refusal) {
    if (refusal.errors?.[0].field !== "fit") throw refusal;
    return { ...(await priceFile.read(send, { series: "true" })), refusal };
  }
}

async function load(send) {
  if (!priceFile.file) return {};
  const chosen = settings();
  const { answer: file, refusal } = await fitted(send, chosen.model);
  if (refusal) {
    const notices = [
      warningsOf(file),
      notice("warning", `No outlook, for lack of a fit. ${refusal.message}`),
    ];
    return { notices, figure: titled("Worst episodes", episodeTable(file, 10)) };
  }
  const ask = (route, body) =>
    renaming((field) => SOURCES[field] && `record.${SOURCES[field]}`, send({ route, body }));
  const at = (drift) => ({ market: { spot: 100, drift }, model: file.fit.model });
  const setting = at(chosen.drift ?? file.market.drift);
  const [lawBody, oddsBody] = [lawRequest(setting, chosen, file), oddsRequest(setting, chosen)];
  const [law, odds, edgeless] = await Promise.all([
    ask("risk", lawBody),
    ask("price", oddsBody),
    ask("price", oddsRequest(at(0), chosen)),
  ]);
  const laws = [
    titled("The worst fall", exceedanceChart(law)),
    titled("The longest time under water", spellChart(law)),
  ];
  return {
    call: { route: "risk", body: lawBody },
    rows: [...law.exceedance, ...law.under_water],
    notices: [file, law, odds].map((answer) => warningsOf(answer, "real_world_fit")),
    figure: [
      tilesOf(file, law, odds, edgeless, chosen),
      el("div.pair", {}, laws),
      aboutFit(file, lawBody, oddsBody),
      titled("Worst episodes", episodeTable(file, 5)),
    ],
  };
}

/** By the calendar, as the episodes are. The API's `duration` is in trading time, and ends a row earlier. */
function spellOf({ peak_date: peak, recovery_date: recovery }, { end }) {
  const days = daysBetween(peak, recovery ?? end);
  return days < 90 ? `${number(days, 0.1)} days` : `${number((12 * days) / 365, 0.1)} months`;
}

const datesOf = ({ peak_date: peak, recovery_date: recovery }) =>
  recovery ? `from ${moment(peak)}` : `ongoing, from ${moment(peak)}`;

function tilesOf(file, law, { probabilities: odds }, edgeless, { horizon, target, stop, limit }) {
  const { max_drawdown: deepest, longest_under_water: longest, fit } = file;
  const half = law.under_water[SPELLS / 2 - 1];
  const within = `within ${duration(horizon)}`;
  const lines = (...texts) => texts.map((text) => el("span", {}, text));
  const rarity = (percentile) => percentile !== null && `${percent(1 - percentile, 0)} likely under the fit`;
  return el(
    "div.tiles.outlook",
    {},
    tile(
      "Deepest so far",
      percent(deepest),
      lines(`now ${percent(file.current_drawdown, 1)} down`, rarity(fit.max_drawdown_percentile)),
      { id: "worst" },
    ),
    tile(
      "Longest so far",
      longest ? spellOf(longest, file) : NONE,
      longest && lines(datesOf(longest), rarity(fit.under_water_percentile)),
      { id: "longest" },
    ),
    tile(
      "Worst fall ahead",
      percent(law.expected_max_drawdown, 1),
      lines(`expected ${within}`, `1 in 20 passes ${percent(law.quantiles[0].max_drawdown, 1)}`),
      { id: "expected-max-drawdown" },
    ),
    tile(
      "Long under water",
      percent(half.probability, 1),
      lines(`for ${duration(half.duration)} on end`, within),
      { id: "under-water" },
    ),
    tile(
      "Target before stop",
      percent(odds.target, 1),
      lines(
        `+${percentTick(target)} before a ${percentTick(stop)} fall`,
        limit === undefined ? "with no time limit" : `within ${duration(limit)}`,
        `${percent(edgeless.probabilities.target, 1)} with no drift`,
      ),
      { id: "odds" },
    ),
  );
}

const spellChart = ({ under_water: spells }) =>
  chart({
    description: "The chance of a spell below the peak of each length. Save CSV gives the numbers.",
    xs: spells.map(({ duration }) => 12 * duration),
    x: { label: "Months", tick, value: (months) => number(months, 0, 3) },
    ...chances(spells, "Chance of a spell so long", "loss"),
  });

function aboutFit({ column, values, observations, start, end, fit, market }, lawBody, oddsBody) {
  const error = fit.standard_errors?.drift;
  const open = () => state.set({ ...ticketChange(oddsBody), view: "curve" });
  return el(
    "p.about",
    { id: "record-fit" },
    `${fitTitles()[fit.model.type]}, fitted to ${tick(observations)} ${values.replaceAll("_", " ")} of `,
    `${column} from ${moment(start)} to ${moment(end)}, and observed ${observationsOf(lawBody)}. `,
    `The fitted drift is ${percent(market.drift, 1)} a year`,
    error ? `, with a standard error of ${percent(error, 1)}. ` : ". ",
    lawBody.market.drift !== market.drift &&
      `The outlook takes your ${percentTick(lawBody.market.drift)} instead. `,
    el("button.link", { id: "open-odds", onclick: open }, "Open the odds in the ticket"),
    ", from a start of 100, to lock the stop or to give it in money.",
  );
}
