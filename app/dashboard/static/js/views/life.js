// A trade's life so far: the closes since its first fixing, its claims, and where it stands.

import { chart } from "../chart.js";
import { closes } from "../closes.js";
import { marketChange } from "../defaults.js";
import { el, notice, tile, warningsOf } from "../dom.js";
import { NONE, counted, number, percent, tick } from "../format.js";
import { PRICE_INPUTS, priceRequest, variantAt } from "../request.js";
import { schemas } from "../schema.js";
import * as state from "../state.js";
import { daysBetween, isDate, secondsOf } from "../units.js";
import { overDates } from "./history-figure.js";

const EXAMPLE_AGE_DAYS = 183;
/** The ticket has a close to seven digits. */
const SAME_PRICE = 1e-6;
/** As a part of the life so far. */
const ROOM_AHEAD = 0.05;
const NO_FIXINGS =
  "Only a contract on fixing dates is replayed over closes. Choose one that has Fixing dates in the ticket.";

export const life = {
  title: "Life so far",
  inputs: PRICE_INPUTS,
  upload: closes,
  controls: () =>
    closes.controls(
      "Drop the closes here",
      "The trade is replayed over them, from the first fixing in the ticket.",
    ),
  load,
};

async function load(send) {
  if (!closes.file) return {};
  const { answer, isNew } = await closes.read(send, { series: "all" });
  if (isNew)
    state.set({
      ...todayOf(answer),
      "product.realized": null,
      "product.awaiting_recovery": null,
      [closes.name]: null,
    });
  const request = priceRequest();
  if (!request.history) {
    return {
      notices: [warningsOf(answer), askForDates(answer.history)],
      figure: lifeChart(answer.history, []),
    };
  }
  const call = { route: "price", body: request };
  const { state: trade } = await send(call);
  const lived = livedPart(request);
  const rows = lived.dates.map((date, at) => ({
    date,
    close: lived.prices[at],
    is_claim: trade.claims.includes(date),
  }));
  const drawn = trade.is_live && rows.length > 0 ? withRoomAhead(lived) : lived;
  const figure = [
    tilesOf(trade, request),
    rows.length > 0 && lifeChart(drawn, overlays(drawn, trade, request.product)),
  ];
  return { call, rows, notices: [warningsOf(answer), spotNotice(request)], figure };
}

/** Moving the valuation date leaves spot where it was. */
function spotNotice({ history: { dates, prices }, market: { spot, date } }) {
  const close = prices[dates.indexOf(date)];
  if (!(Math.abs(close / spot - 1) > SAME_PRICE)) return null;
  return notice("warning", `The ticket's spot is ${tick(spot)}, but the close on ${date} is ${tick(close)}.`);
}

/** The changes that value the market at `path` on a file's last date. */
export const todayOf = ({ history, market }, path) =>
  marketChange({ spot: market.spot, date: history.dates.at(-1) }, path);

function askForDates({ dates }) {
  if (!variantAt(schemas.price.product, "product").parts.fixings) return notice("info", NO_FIXINGS);
  const today = dates.at(-1);
  const example = {
    "product.fixings.calendar": "XNYS",
    "product.fixings.start": dates.find((date) => daysBetween(date, today) <= EXAMPLE_AGE_DAYS),
    "product.maturity": isDate(state.get("product.maturity"))
      ? state.get("product.maturity")
      : decemberExpiry(today),
    "product.observations_per_year": null,
  };
  return notice("info", [
    "Under Fixing dates in the ticket, give a calendar and the first fixing, and make the maturity a date. Or ",
    el("button.link", { id: "example-dates", onclick: () => state.set(example) }, "start from example dates"),
    ".",
  ]);
}

/** A December's third Friday, some months off: a day on which exchanges are open. */
function decemberExpiry(today) {
  const year = Number(today.slice(0, 4)) + (today.slice(5) > "09" ? 1 : 0);
  const weekdayOf15th = new Date(Date.UTC(year, 11, 15)).getUTCDay();
  return `${year}-12-${15 + ((12 - weekdayOf15th) % 7)}`;
}

function livedPart({ history: { dates, prices }, product: { fixings }, market: { date: today } }) {
  const first = fixings.start ?? fixings.dates?.[0] ?? today;
  const isLived = (_, at) =>
    secondsOf(dates[at]) >= secondsOf(first) && secondsOf(dates[at]) <= secondsOf(today);
  return { dates: dates.filter(isLived), prices: prices.filter(isLived) };
}

/** A peak that was set today, and its trigger, need some days to be drawn over. */
function withRoomAhead({ dates, prices }) {
  const later = new Date(1000 * secondsOf(dates.at(-1)));
  later.setUTCDate(later.getUTCDate() + 1 + ROOM_AHEAD * daysBetween(dates[0], dates.at(-1)));
  return { dates: [...dates, later.toISOString().slice(0, 10)], prices: [...prices, null] };
}

/** The price at which a fixing would now count as a drawdown, or null if none would. */
function triggerOf({ peak, is_live, awaiting_recovery }, { drawdown }) {
  if (!drawdown || !peak || !is_live || awaiting_recovery) return null;
  return peak * (drawdown.log === undefined ? 1 - drawdown : Math.exp(-drawdown.log));
}

/** A trade that has ended has stopped following its peak. */
const peakOf = ({ peak, is_live }) => (is_live ? peak : null);

function tilesOf(trade, { product, market: { spot } }) {
  const { claims, realized, is_live, awaiting_recovery } = trade;
  const [peak, trigger] = [peakOf(trade), triggerOf(trade, product)];
  const status = !is_live
    ? "Ended"
    : peak === null
      ? "Not started"
      : awaiting_recovery
        ? "Recovering"
        : "Live";
  const fromSpot = (price) => {
    const gap = Math.abs(price / spot - 1);
    return gap < SAME_PRICE ? "at spot" : `${percent(gap)} ${price < spot ? "under" : "over"} spot`;
  };
  return el(
    "div.tiles",
    {},
    tile("Status", status, status === "Recovering" && "until the peak is regained", { id: "status" }),
    tile("Claims", claims.length, claims.length > 0 && `last on ${claims.at(-1)}`, {
      id: "claims",
      title: claims.join(", "),
    }),
    tile("Peak", number(peak, 0, 6), peak && fromSpot(peak), { id: "peak" }),
    tile("Next trigger", trigger ? number(trigger, 0, 6) : NONE, trigger && fromSpot(trigger), {
      id: "trigger",
    }),
    tile("Worst fall", percent(realized), "at a fixing", { id: "realized" }),
  );
}

/** The claims, and today's peak and trigger from the day on which that peak was set. */
function overlays({ dates, prices }, trade, product) {
  const since = prices.lastIndexOf(trade.peak);
  const level = (price) => dates.map((_, at) => (at >= since ? price : null));
  const trigger = triggerOf(trade, product);
  const claims = dates.map((date, at) => (trade.claims.includes(date) ? prices[at] : null));
  return [
    peakOf(trade) && { label: "Peak", values: level(trade.peak), colour: "muted", isDashed: true },
    trigger && { label: "Next trigger", values: level(trigger), colour: "loss", isDashed: true },
    { label: counted(trade.claims.length, "claim"), values: claims, colour: "loss", dotSize: 9 },
  ].filter(Boolean);
}

const lifeChart = ({ dates, prices }, lines) =>
  chart({
    ...overDates(dates),
    description: "The closes, with the trade's claims, its peak and its next trigger.",
    y: { tick, value: tick },
    lines: [{ label: "Close", values: prices, colour: "accent" }, ...lines],
  });
