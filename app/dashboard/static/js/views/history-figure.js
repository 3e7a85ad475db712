// What a price file shows: its price and running peak, its underwater curve, its worst episodes and its fit.

import { chart } from "../chart.js";
import { el, table, tile } from "../dom.js";
import { saveCsv } from "../exports.js";
import { number, percent, percentTick, plusMinus, tick, words } from "../format.js";
import { schemas } from "../schema.js";

const EPISODES_SHOWN = 10;
const DAY_SECONDS = 86_400;
const HEADINGS = [
  ["Depth", "number"],
  ["", "bars"],
  ["Peak", "text"],
  ["Trough", "text"],
  ["Recovered", "text"],
  ["Days down", "number"],
  ["Days back", "number"],
];

/** A time with no zone is drawn as it is written, wherever the reader is. */
const seconds = (iso) => Date.parse(/T[\d:.]+$/.test(iso) ? `${iso}Z` : iso) / 1000;
const daysBetween = (first, last) => number(Math.round((seconds(last) - seconds(first)) / DAY_SECONDS), 1);

export function historyFigure(answer) {
  const { column, values, observations, start, end, market, peak, series } = answer;
  const tiles = [
    tile("Column", column, `${number(observations, 1)} ${values.replaceAll("_", " ")}`, {
      id: "column-read",
      title: column,
    }),
    tile("Last", tick(market.spot), end),
    tile("Peak", tick(peak), `since ${start}`),
    tile("Drawdown", percent(answer.current_drawdown), "now, from that peak"),
    tile("Deepest", percent(answer.max_drawdown), `of ${answer.episode_count} episodes`, {
      id: "worst",
    }),
  ];
  const saveCurves = () =>
    saveCsv(
      "price-curves",
      series.dates.map((date, at) => {
        return { date, price: series.prices[at], peak: series.peaks[at], drawdown: series.drawdowns[at] };
      }),
    );
  return [
    el("div.tiles", {}, tiles),
    curves(series),
    answer.fit && fitSummary(answer),
    el(
      "div.subhead",
      {},
      el("h3", {}, "Worst episodes"),
      el("button.link", { onclick: saveCurves }, "Save curves"),
    ),
    answer.episodes.length ? episodes(answer) : el("p.about", {}, "The price never fell."),
  ];
}

function curves({ dates, prices, peaks, drawdowns }) {
  const length = dates[0].includes("T") ? 19 : 10;
  const date = (value) => new Date(1000 * value).toISOString().slice(0, length).replace("T", " ");
  const shared = { xs: dates.map(seconds), x: { label: "Date", isTime: true, value: date } };
  const price = chart({
    ...shared,
    description: "The price and its running peak.",
    y: { tick, value: tick },
    lines: [
      { label: "Price", values: prices, colour: "accent" },
      { label: "Running peak", values: peaks, colour: "muted", isDashed: true },
    ],
  });
  const underwater = chart({
    ...shared,
    description: "The underwater curve: how far the price is below its running peak.",
    y: { tick: percentTick, value: percent },
    lines: [
      { label: "Under water", values: drawdowns.map((depth) => -depth), colour: "loss", isFilled: true },
    ],
  });
  price.classList.add("upper");
  underwater.classList.add("lower");
  return [price, underwater];
}

function episodes({ episodes: all, max_drawdown: deepest }) {
  const rows = all.slice(0, EPISODES_SHOWN).map(({ depth, peak_date, trough_date, recovery_date }) => {
    const days = [
      daysBetween(peak_date, trough_date),
      recovery_date ? daysBetween(trough_date, recovery_date) : "–",
    ];
    return el(
      "tr",
      {},
      el("td.number", {}, el("b", {}, percent(depth))),
      el("td.bars", {}, el("span.meter.loss", { style: { "--share": (depth / deepest).toFixed(4) } })),
      [peak_date, trough_date, recovery_date ?? "not yet"].map((text) => el("td.text", {}, text)),
      days.map((text) => el("td.number", {}, text)),
    );
  });
  return table("table.episodes", HEADINGS, rows);
}

function fitSummary({ fit, market }) {
  const { type, ...parameters } = fit.model;
  const tiles = Object.entries({ ...parameters, drift: market.drift }).map(([name, value]) => {
    const error = fit.standard_errors?.[name];
    return tile(words(name), number(value, 0, 4), error === undefined ? "" : `${plusMinus(error)} s.e.`);
  });
  const share = fit.max_drawdown_percentile;
  const verdict =
    share === null ? "" : ` It gives a drawdown as deep as the worst a ${percent(1 - share, 0)} chance.`;
  const scores = `log-likelihood ${number(fit.log_likelihood, 0.1)}, AIC ${number(fit.aic, 0.1)}`;
  return el(
    "div.fit",
    { id: "fit-summary" },
    el("p", {}, el("b", {}, schemas.price.model.variants.get(type).title), ` fit: ${scores}.${verdict}`),
    el("div.tiles", {}, tiles),
  );
}
