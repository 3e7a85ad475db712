// What a price file shows: its price and running peak, its underwater curve, its worst episodes and its fit.

import { chart } from "../chart.js";
import { el, table, tile } from "../dom.js";
import { saveCsv } from "../exports.js";
import { moment, number, percent, percentTick, plusMinus, tick } from "../format.js";
import { schemas, titleOf } from "../schema.js";
import { daysBetween, isPercent, secondsOf } from "../units.js";

const HEADINGS = [
  ["Depth", "number"],
  ["", "bars"],
  ["Peak", "text"],
  ["Trough", "text"],
  ["Recovered", "text"],
  ["Days down", "number"],
  ["Days back", "number"],
];

/** An intraday episode may be over in part of a day. */
const days = (first, last) => number(daysBetween(first, last), first.includes("T") ? 0.01 : 1);

export function historyFigure(answer, isLog) {
  const { column, values, observations, start, end, market, peak, series } = answer;
  const tiles = [
    tile("Column", column, `${number(observations, 1)} ${values.replaceAll("_", " ")}`, {
      id: "column-read",
      title: column,
    }),
    tile("Last", tick(market.spot), moment(end)),
    tile("Peak", tick(peak), `highest since ${moment(start)}`),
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
    curves(series, isLog),
    answer.fit && fitSummary(answer),
    el(
      "div.subhead",
      {},
      el("h3", {}, "Worst episodes"),
      el("button.link", { onclick: saveCurves }, "Save curves"),
    ),
    episodeTable(answer, 10),
  ];
}

/** A chart's horizontal axis over these dates. */
export function overDates(dates) {
  const length = dates[0].includes("T") ? 19 : 10;
  const date = (value) => new Date(1000 * value).toISOString().slice(0, length).replace("T", " ");
  return { xs: dates.map(secondsOf), x: { label: "Date", isTime: true, value: date } };
}

function curves({ dates, prices, peaks, drawdowns }, isLog) {
  const shared = overDates(dates);
  const price = chart({
    ...shared,
    description: "The price and its running peak.",
    y: { tick, value: tick, isLog },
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

export function episodeTable({ episodes, max_drawdown: deepest }, most) {
  if (!episodes.length) return el("p.about", {}, "The price never fell.");
  const rows = episodes.slice(0, most).map(({ depth, peak_date, trough_date, recovery_date }) => {
    const lengths = [days(peak_date, trough_date), recovery_date ? days(trough_date, recovery_date) : "–"];
    return el(
      "tr",
      {},
      el("td.number", {}, el("b", {}, percent(depth))),
      el("td.bars", {}, el("span.meter.loss", { style: { "--share": (depth / deepest).toFixed(4) } })),
      [peak_date, trough_date, recovery_date ?? "not yet"].map((text) => el("td.text", {}, moment(text))),
      lengths.map((text) => el("td.number", {}, text)),
    );
  });
  return table("table.list.episodes", HEADINGS, rows);
}

function fitSummary({ fit, market }) {
  const { type, ...parameters } = fit.model;
  const fields = { ...schemas.price.model.variants.get(type).parts, drift: schemas.price.market.parts.drift };
  const tiles = Object.entries({ ...parameters, drift: market.drift }).map(([name, value]) => {
    const [scale, sign] = isPercent(fields[name].unit) ? [100, "%"] : [1, ""];
    const error = fit.standard_errors?.[name];
    const caption = error === undefined ? "" : `${plusMinus(scale * error)}${sign} s.e.`;
    return tile(fields[name].label, number(scale * value, 0, 4) + sign, caption);
  });
  const share = fit.max_drawdown_percentile;
  const verdict =
    share === null ? "" : ` It gives a drawdown as deep as the worst a ${percent(1 - share, 0)} chance.`;
  const scores = `log-likelihood ${number(fit.log_likelihood, 0.1)}, AIC ${number(fit.aic, 0.1)}`;
  return el(
    "div.fit",
    { id: "fit-summary" },
    el("p", {}, el("b", {}, titleOf("model", type)), ` fit: ${scores}.${verdict}`),
    el("div.tiles", {}, tiles),
  );
}
