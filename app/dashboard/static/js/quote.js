// What is priced, the price, its error and its Greeks.

import { byId, el, fill, notice, tile, warningsOf } from "./dom.js";
import { report } from "./errors.js";
import { codesOf, exportButtons, flattened } from "./exports.js";
import { NONE, counted, number, percent, plusMinus } from "./format.js";
import { Job } from "./job.js";
import { labelOf } from "./labels.js";
import { GREEKS, measureOf, wholeOf } from "./measures.js";
import { priceRequest } from "./request.js";
import { titleOf } from "./schema.js";
import { sentenceOf } from "./sentence.js";
import { sketchOf } from "./sketch.js";
import * as state from "./state.js";

// While a value is dragged, the price follows it and the Greeks wait for a pause.
const PAUSE_MS = 60;
/** A smaller Greek takes an exponent, so that all five fit in a row. */
const GREEK_DECIMALS = 6;

const offer = exportButtons(document.querySelector("#quote .exports"));
const pricing = new Job(byId("headline"), refused);
// The Greeks take longer, and a contract that has none still has a price.
const hedging = new Job(byId("greeks"), (errors) => {
  showGreeks(null);
  byId("quote-notices").append(...errors.map(({ message }) => notice("warning", `No Greeks. ${message}`)));
});

export function requote() {
  const titles = ["product", "model"].map((name) => titleOf(name, state.get(`${name}.type`)) ?? NONE);
  fill(byId("contract"), titles[0], el("span", {}, ` under ${titles[1]}`));
  offer(null);
  hedging.stop();
  byId("greeks").setAttribute("aria-busy", "true");
  pricing.start(async (send) => {
    const request = priceRequest();
    const answer = await showAnswer(send, request);
    describe(request);
    showPrice(answer, request);
    hedging.start(
      async (send) => showGreeks(await showAnswer(send, { ...request, greeks: true }), request),
      PAUSE_MS,
    );
  });
}

function describe(request) {
  fill(byId("sentence"), request && sentenceOf(request.product));
  fill(byId("sketch"), request && sketchOf(request));
}

/** Gets the answer, and shows what a price and its Greeks have in common. */
async function showAnswer(send, body) {
  const call = { route: "price", body };
  const answer = await send(call);
  const { warnings, method, cached, request_hash, ...figures } = answer;
  const { greeks, history, ...inputs } = body;
  offer({ name: "price", call, rows: [flattened({ ...inputs, ...figures, warnings: codesOf(answer) })] });
  report("quote", []);
  fill(byId("quote-notices"), warningsOf(answer));
  return answer;
}

function refused(errors) {
  fill(byId("quote-notices"), report("quote", errors));
  fill(byId("headline"), el("span.label", {}, "Price"), el("output", { id: "price" }, NONE));
  fill(byId("pinned"), el("span", {}, "No price. Check the inputs."));
  describe(null);
  hedging.stop();
  showGreeks(null);
}

function showPrice(answer, request) {
  const { label, scale, format, formatError } = measureOf("price", request);
  const price = format(scale * answer.price, scale * answer.error_estimate);
  const error = formatError(scale * answer.error_estimate);
  const status = () =>
    answer.converged ? el("span.badge.good", {}, "Converged") : el("span.badge.bad", {}, "Not converged");
  fill(
    byId("headline"),
    el("span.label", {}, label),
    el("output", { id: "price", title: `${answer.price}, by ${answer.method.name}` }, price),
    el(
      "p",
      {},
      el("span", { id: "price-error", title: "The numerical error, on the safe side" }, error),
      status(),
    ),
    captionsOf(answer, request).map((text) => text && el("p.caption", {}, text)),
  );
  fill(byId("pinned"), el("b", {}, price), el("span", {}, error), status());
}

function captionsOf(
  { price, fair_premium: premium = null, fair_premium_error: premiumError, probabilities, state: trade },
  request,
) {
  const { isMoney } = measureOf("price", request);
  const { size, name } = wholeOf(request);
  const share =
    price > size ? `${number(price / size, 0, 4)} × ${name}` : `${percent(price / size, 3)} of ${name}`;
  const world =
    "drift" in request.market ? "In the real world, at your drift" : "Risk-neutral, as no drift is set";
  const exits = Object.entries(probabilities ?? {}).filter(([, chance]) => chance > 5e-4);
  return [
    isMoney ? share : world,
    trade && `${pastOf(trade, request.product)}, by the closes`,
    isMoney && premium !== null && `Fair premium ${number(premium, premiumError, 6)} a year`,
    exits.length > 1 && exits.map(([exit, chance]) => `${labelOf(exit)} ${percent(chance, 1)}`).join(" · "),
  ];
}

function pastOf({ claims, realized, is_live }, { type }) {
  const past =
    type === "max_drawdown_option" ? `a worst fall of ${percent(realized)}` : counted(claims.length, "claim");
  return is_live ? `So far ${past}` : `Ended with ${past}`;
}

function showGreeks(answer, request) {
  const { greeks, greek_errors: errors } = answer ?? {};
  const tiles = Object.entries(GREEKS).map(([name, { title, move, unit }]) => {
    const [value, error] = [greeks?.[name] ?? null, errors?.[name] ?? 0];
    if (value === null) return tile(title, NONE, move, { id: name });
    const { scale, format, formatError } = measureOf(name, request);
    const lines = [move, formatError(scale * error)].map((line) => el("span", {}, line));
    const asInApi = `${number(value, error)} ${unit}`;
    return tile(
      title,
      format(Math.abs(value) > error ? scale * value : 0, scale * error, 4, GREEK_DECIMALS),
      lines,
      {
        id: name,
        title: asInApi,
      },
    );
  });
  const others = Object.entries(greeks?.parameters ?? {})
    .filter(([name]) => name !== "sigma")
    .map(([name, value]) => {
      const { scale, format } = measureOf("price", request);
      const error = scale * (errors.parameters[name] ?? 0);
      const figure = value === null ? NONE : format(scale * value, error, 4);
      return el(
        "span",
        { title: plusMinus(error) },
        `${labelOf(name, request.model.type)} `,
        el("b", {}, figure),
      );
    });
  fill(
    byId("greeks"),
    el("div.tiles", {}, tiles),
    others.length > 0 && el("p.parameters", {}, el("span", {}, "Per unit of"), others),
  );
}
