// A valued book: its totals, its grid of stresses and its trades.

import { el, table, tile, titled, warningBadges } from "../dom.js";
import { NONE, alike, counted, number, plusMinus, tick } from "../format.js";
import { GREEKS } from "../measures.js";
import { titleOf } from "../schema.js";
import { sentenceOf } from "../sentence.js";
import { heatTable } from "./grids.js";

const TRADES_SHOWN = 200;
const figureHeadings = () => [
  ["Value", "number"],
  ...Object.values(GREEKS).map(({ title, move }) => [[title, el("small", {}, move)], "number"]),
];

const signed = (move) => (move > 0 ? "+" : "") + tick(100 * move);
const spotMove = (move) => `Spot ${signed(move)}%`;
const volMove = (move) => `Vol ${signed(move)} pts`;

/** `terms` are the trades as they were read, and `edit` opens an underlying's market. */
export function bookFigure(answer, { terms, underlyings, moves, edit }) {
  const valued = answer.trades.filter(({ error }) => !error);
  // A sum of no trades is no value, though the API's is 0.
  const totals = Object.entries(answer.underlyings).map(([underlying, total]) => ({
    underlying,
    ...total,
    value: valued.some((trade) => trade.underlying === underlying) ? total.value : null,
  }));
  const cellsOf = figureCells([...totals, ...valued], underlyings);
  const totalRows = totals.map((total) => {
    const { market, model } = underlyings[total.underlying];
    const name = el("button.link", { onclick: () => edit(total.underlying) }, total.underlying);
    const setting = `${tick(market.spot)} under ${titleOf("model", model.type)}`;
    const flag = !total.complete && el("span.badge.bad", {}, "Incomplete");
    return el(
      "tr",
      {},
      el("th.text.name", { scope: "row" }, name, flag),
      el("td.text.wide-only", {}, setting),
      cellsOf(total),
    );
  });
  const trades = titled("Trades", tradeTable(answer.trades, terms, cellsOf));
  if (!valued.length) return trades;
  return [
    tilesOf(answer, moves),
    table(
      "table.list.totals",
      [["Underlying", "text"], ["Spot and model", "text.wide-only"], ...figureHeadings()],
      totalRows,
    ),
    titled("Profit and loss under stress", stressGrid(answer, moves)),
    trades,
  ];
}

/** The trades that have a value today, and none under a stress. */
const lostIn = (scenario, trades) =>
  scenario.trades.filter(({ pnl }, at) => pnl === null && !trades[at].error);

function tilesOf({ total, trades, scenarios }, { spots, vols }) {
  const failed = trades.filter(({ error }) => error).length;
  const [worst] = scenarios
    .filter((scenario) => !lostIn(scenario, trades).length)
    .sort((one, other) => one.pnl - other.pnl);
  const names = vols.flatMap((vol) => spots.map((spot) => `${spotMove(spot)} · ${volMove(vol)}`));
  const status = total.converged ? "" : ", not converged";
  return el(
    "div.tiles",
    {},
    tile(
      total.complete ? "Value" : "Value, incomplete",
      number(total.value, total.error_estimate),
      plusMinus(total.error_estimate) + status,
      { id: "book-value" },
    ),
    tile(
      "Trades valued",
      `${tick(trades.length - failed)} of ${tick(trades.length)}`,
      failed > 0 && el("span.refused", {}, "the others are left out of every sum"),
      { id: "book-count" },
    ),
    worst &&
      tile("Worst stress", number(worst.pnl, worst.error_estimate, 6), names[scenarios.indexOf(worst)], {
        id: "worst-stress",
      }),
  );
}

/** Gives the cells of a value and its Greeks in desk units, with the same decimals down each column. */
function figureCells(all, underlyings) {
  const figuresOf = ({ underlying, value, greeks }) => [
    value,
    ...Object.entries(GREEKS).map(
      ([name, { size }]) =>
        (greeks?.[name] ?? null) && greeks[name] * size(underlyings[underlying].market.spot),
    ),
  ];
  const figures = all.map(figuresOf);
  const formats = figureHeadings().map((_, column) =>
    alike(
      figures.map((row) => row[column]),
      column ? 4 : 6,
    ),
  );
  return (row) => figuresOf(row).map((value, column) => el("td.number", {}, formats[column](value)));
}

function stressGrid({ scenarios, trades }, { spots, vols }) {
  const format = alike(
    scenarios.map(({ pnl }) => pnl),
    5,
  );
  const largest = Math.max(...scenarios.map(({ pnl }) => Math.abs(pnl))) || 1;
  const isDoubtful = (scenario) => !scenario.converged || lostIn(scenario, trades).length > 0;

  function cell(row, column) {
    const scenario = scenarios[row * spots.length + column];
    const { pnl, error_estimate, warnings } = scenario;
    const missing = lostIn(scenario, trades);
    const notes = [
      plusMinus(error_estimate),
      missing.length > 0 &&
        `Leaves out ${counted(missing.length, "trade")}. ${missing[0].error?.detail ?? ""}`,
      ...warnings.map(({ message }) => message),
    ];
    const attributes = {
      id: `stress-${row}-${column}`,
      title: notes.filter(Boolean).join("\n"),
      style: { "--heat": (missing.length ? 0 : Math.abs(pnl) / largest).toFixed(3) },
    };
    return el(
      pnl < 0 ? "div.cell.negative" : "div.cell",
      attributes,
      missing.length ? NONE : format(pnl),
      isDoubtful(scenario) && "*",
    );
  }

  const doubt = scenarios.some(isDoubtful)
    ? " * has not converged, or lacks a trade: point at it for the reason."
    : "";
  return heatTable(
    `All the underlyings move together.${doubt}`,
    vols.map(volMove),
    spots.map(spotMove),
    cell,
  );
}

/** Those with an error come first, since they need mending. */
function tradeTable(trades, terms, cellsOf) {
  const places = [...trades.keys()].sort(
    (one, other) => Boolean(trades[other].error) - Boolean(trades[one].error),
  );
  const rows = places.slice(0, TRADES_SHOWN).map((at) => {
    const [trade, { quantity = 1, product }] = [trades[at], terms[at]];
    const id = el("th.text.name", { scope: "row", title: trade.id ?? "" }, trade.id ?? NONE);
    if (trade.error)
      return el(
        "tr",
        {},
        id,
        el("td.refused", { colspan: figureHeadings().length + 2 }, el("p", {}, trade.error.detail)),
      );
    const contract = [warningBadges(trade), `${titleOf("product", product.type)} on ${trade.underlying}`];
    return el(
      "tr",
      {},
      id,
      el("td.text.contract.wide-only", { title: sentenceOf(product) }, contract),
      el("td.number", {}, tick(quantity)),
      cellsOf(trade),
    );
  });
  const headings = [
    ["Trade", "text"],
    ["Contract", "text.wide-only"],
    ["Quantity", "number"],
    ...figureHeadings(),
  ];
  const more =
    trades.length > TRADES_SHOWN &&
    el("p.about", {}, `These are the first ${TRADES_SHOWN}. Save CSV gives them all.`);
  return [table("table.list.trades", headings, rows), more];
}
