// The price, its error and its Greeks.

import { byId, el, fill, notice, tile, warningsOf } from "./dom.js";
import { report } from "./errors.js";
import { codesOf, exportButtons, flattened } from "./exports.js";
import { NONE, number, percent, plusMinus, words } from "./format.js";
import { Job } from "./job.js";
import { priceRequest, variantAt } from "./request.js";
import { schemas } from "./schema.js";

// While a value is dragged, the price follows it and the Greeks wait for a pause.
const PAUSE_MS = 60;
/** Each Greek's unit, and the move that a desk quotes it for: its size in that unit, and its name. */
const GREEKS = {
  delta: ["per 1 of spot"],
  gamma: ["per 1 of spot²"],
  theta: ["per year", 1 / 365, "a day"],
  vega: ["per 100% of sigma", 0.01, "a point"],
  rho: ["per 100% of rate", 1e-4, "a bp"],
};
const REAL_WORLD = "Drift is set, so this is an expected payoff in the real world, and not a market price.";

const offer = exportButtons(document.querySelector("#quote .exports"));
const pricing = new Job(byId("headline"), refused);
// The Greeks take longer, and a contract that has none still has a price.
const hedging = new Job(byId("greeks"), (errors) => {
  showGreeks(null);
  byId("quote-notices").append(...errors.map(({ message }) => notice("warning", `No Greeks. ${message}`)));
});

export function requote() {
  const titles = ["product", "model"].map((name) => variantAt(schemas.price[name], name)?.title ?? NONE);
  fill(byId("contract"), titles[0], el("span", {}, ` under ${titles[1]}`));
  offer(null);
  hedging.stop();
  byId("greeks").setAttribute("aria-busy", "true");
  pricing.start(async (send) => {
    const request = priceRequest();
    const answer = await showAnswer(send, request);
    showPrice(answer, request);
    hedging.start(async (send) => showGreeks(await showAnswer(send, { ...request, greeks: true })), PAUSE_MS);
  });
}

/** Gets the answer, and shows what a price and its Greeks have in common. */
async function showAnswer(send, body) {
  const call = { route: "price", body };
  const answer = await send(call);
  const { warnings, method, cached, request_hash, ...figures } = answer;
  const { greeks, ...inputs } = body;
  offer({ name: "price", call, rows: [flattened({ ...inputs, ...figures, warnings: codesOf(answer) })] });
  report("quote", []);
  fill(byId("quote-notices"), warningsOf(answer), "drift" in body.market && notice("info", REAL_WORLD));
  return answer;
}

function refused(errors) {
  fill(byId("quote-notices"), report("quote", errors));
  fill(byId("headline"), el("span.label", {}, "Price"), el("output", { id: "price" }, NONE));
  fill(byId("pinned"), el("span", {}, "No price. Check the inputs."));
  hedging.stop();
  showGreeks(null);
}

function showPrice(answer, { product }) {
  const price = number(answer.price, answer.error_estimate);
  const error = plusMinus(answer.error_estimate);
  const status = () =>
    answer.converged ? el("span.badge.good", {}, "Converged") : el("span.badge.bad", {}, "Not converged");
  const premium = answer.fair_premium ?? null;
  fill(
    byId("headline"),
    el("span.label", {}, "Price"),
    el("output", { id: "price", title: `${answer.price}, by ${answer.method.name}` }, price),
    el(
      "p",
      {},
      el("span", { id: "price-error", title: "The numerical error, on the safe side" }, error),
      status(),
    ),
    el("p.caption", {}, `${percent(answer.price / (product.notional ?? 1), 3)} of notional`),
    premium !== null &&
      el("p.caption", {}, `Fair premium ${number(premium, answer.error_estimate, 6)} a year`),
  );
  fill(byId("pinned"), el("b", {}, price), el("span", {}, error), status());
}

function showGreeks(answer) {
  const { greeks, greek_errors: errors } = answer ?? {};
  const tiles = Object.entries(GREEKS).map(([name, [unit, move, moveName]]) => {
    const [value, error] = [greeks?.[name] ?? null, errors?.[name] ?? 0];
    const quoted = move && value !== null && `${number(value * move, error * move, 4)} ${moveName}`;
    const lines = [unit, value !== null && plusMinus(error), quoted].map((line) => el("span", {}, line));
    return tile(words(name), number(value, error, 5), lines, { id: name });
  });
  const others = Object.entries(greeks?.parameters ?? {})
    .filter(([name]) => name !== "sigma")
    .map(([name, value]) => {
      const error = errors.parameters[name] ?? 0;
      return el("span", { title: plusMinus(error) }, `${words(name)} `, el("b", {}, number(value, error, 4)));
    });
  fill(
    byId("greeks"),
    el("div.tiles", {}, tiles),
    others.length > 0 && el("p.parameters", {}, el("span", {}, "Per unit of"), others),
  );
}
