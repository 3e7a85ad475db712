// A spreadsheet of trades: a market and a model for each underlying, and the stresses to run.

import { Refusal, renaming } from "../api.js";
import { moved } from "../defaults.js";
import { el, notice, select, warningsOf } from "../dom.js";
import { codesOf } from "../exports.js";
import { fieldRow, identity, row, setting } from "../field.js";
import { percentTick, tick } from "../format.js";
import { GREEKS } from "../measures.js";
import { requestOf, section } from "../request.js";
import { schemas } from "../schema.js";
import * as state from "../state.js";
import { ticketSection } from "../ticket.js";
import { Upload } from "../upload.js";
import { bookFigure } from "./book-figure.js";
import { todayOf } from "./life.js";

const MOST_UNDERLYINGS = 50;
const MOST_STRESSES = 50;
const PARTS = ["market", "model"];
const stress = (label, description, fallback) =>
  setting(label, "move", description, { kind: "numbers", fallback });
const STRESSES = {
  spots: stress(
    "Spot moves",
    "A comma list of moves, which all the underlyings make together.",
    [-0.2, -0.1, -0.05, 0, 0.05, 0.1],
  ),
  vols: stress("Volatility moves", "A comma list. 5% adds five points to every volatility.", [-0.05, 0, 0.1]),
};
const EXAMPLE = `id,underlying,quantity,type,drawdown,maturity
A-17,SPX,-2,drawdown_digital,20%,1Y
A-18,NDX,5,drawdown_insurance,15%,6M`;

const trades = new Upload("trades", "trades");
const closesByName = new Map();
/** The texts that an underlying took from the ticket when it was first seen. */
const firstCopies = new Map();

export const book = {
  title: "Values and stresses",
  inputs: [trades.name, "underlyings", "numerics", "stress"],
  upload: trades,
  form,
  controls: () =>
    trades.controls(
      "Drop a spreadsheet of trades here",
      "CSV or a workbook, with a row for each trade.",
      Object.entries(STRESSES).map(([name, field]) => fieldRow(field, `stress.${name}`)),
    ),
  load,
};

const pathOf = (name, part) => `underlyings.${name}.${part}`;
const names = () => trades.answer?.underlyings.slice(0, MOST_UNDERLYINGS) ?? [];
const edit = (name) => state.set({ underlying: name });

function closesOf(name) {
  const path = pathOf(name, "history");
  if (!closesByName.has(name)) closesByName.set(name, new Upload(path, "history", `${path}.`));
  return closesByName.get(name);
}

/** The ticket's market and model, as the texts of an underlying. */
const ticketAs = (name) =>
  Object.assign({}, ...PARTS.map((part) => moved(state.under(part), part, pathOf(name, part))));

const textsOf = (name) => PARTS.flatMap((part) => state.under(pathOf(name, part)));

function form() {
  if (!names().length) {
    return el(
      "div.guide",
      {},
      el(
        "p",
        {},
        "Head the columns id, underlying, quantity and type, and then any of the product's fields.",
      ),
      el("pre", {}, EXAMPLE),
      el("p", {}, "Each underlying then gets its market, its model and its closes here."),
    );
  }
  const name = names().find((each) => each === state.get("underlying")) ?? names()[0];
  const choice = select(
    identity("underlying"),
    names().map((each) => [each, each]),
    name,
    edit,
  );
  const copy = () =>
    state.set({ ...Object.fromEntries(textsOf(name).map(([path]) => [path, null])), ...ticketAs(name) });
  const closes = closesOf(name);
  return [
    el(
      "div.guide",
      {},
      row({ kind: "choice", label: "Underlying" }, "underlying", choice),
      el("button.link", { id: "copy-ticket", onclick: copy }, "Take the ticket's market and model"),
    ),
    PARTS.map((part) => ticketSection(part, pathOf(name, part))),
    el(
      "div.guide",
      {},
      closes.file ? closes.bar() : closes.chooser("Choose its closes, for trades on fixing dates"),
    ),
    ticketSection("numerics"),
  ];
}

async function underlyingOf(name, send) {
  const closes = closesOf(name);
  const { answer, isNew } = closes.file ? await closes.read(send, { series: "all" }) : {};
  if (isNew) state.set(todayOf(answer, pathOf(name, "market")));
  const given = requestOf(PARTS.map((part) => [part, schemas.price[part], pathOf(name, part)]));
  return { ...given, history: answer?.history };
}

/** The shifts that add `move` to a model's volatility. A model of pure jumps may have none. */
function volatilityShifts(model, move, path = "model") {
  if (model.regimes)
    return model.regimes.flatMap((regime, at) => volatilityShifts(regime, move, `${path}.regimes.${at}`));
  if ("v0" in model) {
    // A volatility that would fall below 0 keeps its sign, so that the service refuses it.
    const shifted = (variance) => (Math.sqrt(variance) + move) * Math.abs(Math.sqrt(variance) + move);
    return ["v0", "theta"].map((name) => ({
      field: `${path}.${name}`,
      absolute: shifted(model[name]) - model[name],
    }));
  }
  return ["sigma", "vols"]
    .filter((name) => name in model)
    .map((name) => ({ field: `${path}.${name}`, absolute: move }));
}

function stressesOf(underlyings) {
  const given = requestOf(Object.entries(STRESSES).map(([name, field]) => [name, field, `stress.${name}`]));
  const { spots = STRESSES.spots.fallback, vols = STRESSES.vols.fallback } = given;
  if (spots.length * vols.length > MOST_STRESSES) {
    throw new Refusal([
      { field: "stress.spots", message: `The grid may have ${MOST_STRESSES} cells. Give fewer moves.` },
    ]);
  }
  const scenarioOf = (spot, vol) => ({
    name: `spot ${percentTick(spot)} vol ${percentTick(vol)}`,
    shifts: [
      { field: "market.spot", relative: spot },
      ...Object.entries(vol ? underlyings : {}).flatMap(([underlying, { model }]) =>
        volatilityShifts(model, vol).map((shift) => ({ ...shift, underlying })),
      ),
    ],
  });
  return { spots, vols, scenarios: vols.flatMap((vol) => spots.map((spot) => scenarioOf(spot, vol))) };
}

async function load(send, showSoFar) {
  if (!trades.file) return {};
  const { answer: read, isNew } = await trades.read(send);
  if (read.underlyings.length > MOST_UNDERLYINGS) {
    throw new Refusal([
      { message: `The page takes ${MOST_UNDERLYINGS} underlyings. Split the book, or send it to /v1/book.` },
    ]);
  }
  if (isNew) {
    const unseen = names().filter((name) => !textsOf(name).length);
    unseen.forEach((name) => firstCopies.set(name, ticketAs(name)));
    state.set(Object.assign({ [trades.name]: null }, ...unseen.map(ticketAs)));
  }
  const entries = await Promise.all(names().map(async (name) => [name, await underlyingOf(name, send)]));
  const underlyings = Object.fromEntries(entries);
  const { scenarios, ...moves } = stressesOf(underlyings);
  const body = { underlyings, scenarios, greeks: true, ...requestOf([section("numerics")]) };
  const call = { route: "book", body, file: trades.file };
  const onProgress = ({ done, total }) =>
    showSoFar({ progress: { done, total, text: `${tick(done)} of ${tick(total)} prices` } });
  const answer = await renaming(
    (field) => (field.startsWith("scenarios") ? "stress.spots" : field),
    send({ ...call, onProgress }),
  );
  const closesWarnings = names().map((name) =>
    closesOf(name).answer?.warnings.map(({ message }) => notice("warning", `${name}'s closes: ${message}`)),
  );
  return {
    call,
    rows: answer.trades.map((trade, at) => exported(trade, at, answer.scenarios)),
    notices: [assumptionsOf(entries), warningsOf(answer.total), closesWarnings],
    figure: bookFigure(answer, { terms: read.trades, underlyings, moves, edit }),
  };
}

function assumptionsOf(entries) {
  const has = (name, texts = {}) =>
    textsOf(name).length === Object.keys(texts).length &&
    textsOf(name).every(([path, text]) => texts[path] === text);
  const listed = (some) => some.map(([name]) => name).join(", ");
  const copied = entries.filter(([name]) => has(name, ticketAs(name)));
  const behind = entries.filter(([name]) => has(name, firstCopies.get(name)) && !has(name, ticketAs(name)));
  const rigid = entries.filter(([, { model }]) => !volatilityShifts(model, 0).length);
  return [
    copied.length > 0 &&
      notice(
        "info",
        `Valued in the ticket's market and model: ${listed(copied)}. Give each its own under Underlying.`,
      ),
    behind.length > 0 &&
      notice("info", `Still in the market and model that the ticket had earlier: ${listed(behind)}.`),
    rigid.length > 0 &&
      notice("warning", `Volatility moves pass over ${listed(rigid)}, whose model has no volatility.`),
  ];
}

function exported(
  { id, underlying, price, value, error_estimate, converged, greeks, warnings = [], error },
  at,
  scenarios,
) {
  return {
    ...{ id, underlying, price, value, error_estimate, converged },
    ...Object.fromEntries(Object.keys(GREEKS).map((name) => [name, greeks?.[name]])),
    ...Object.fromEntries(scenarios.map(({ name, trades }) => [`pnl.${name}`, trades[at].pnl])),
    warnings: codesOf({ warnings }),
    error: error?.detail,
  };
}
