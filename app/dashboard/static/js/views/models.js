// The contract under every model, side by side.

import { modelChange, shelfOf, shelvedModel } from "../defaults.js";
import { el, table, warningBadges } from "../dom.js";
import { codesOf, flattened } from "../exports.js";
import { NONE, percent } from "../format.js";
import { measureOf } from "../measures.js";
import { PRICE_INPUTS, leavesOf, priceRequest, requestOf, section } from "../request.js";
import { schemas } from "../schema.js";
import * as state from "../state.js";

const headingsFor = ({ label }) => [
  ["Model", "text"],
  [label, "number"],
  ["", "bars"],
  ["Change", "number"],
  ["Error", "number"],
  ["ATM put, of spot", "number"],
];
const ABOUT =
  "Each model has the parameters that you last gave it, or its examples, so the at-the-money put shows how " +
  "far they already differ. To fit them all to the same quotes, drop an option chain under Market.";

export const models = {
  title: "Models",
  inputs: [...PRICE_INPUTS, "models"],
  controls: () => el("p.about", {}, ABOUT),
  load,
};

/** A model with its texts and its request, or with the `problem` that keeps it from having one. */
function candidate(type, { title }) {
  const isCurrent = type === state.get("model.type");
  const texts = isCurrent ? Object.fromEntries(state.under("model")) : shelvedModel(type);
  try {
    return { type, title, isCurrent, texts, ...requestOf([section("model")], state.viewOf(texts)) };
  } catch (refusal) {
    return { type, title, isCurrent, texts, problem: refusal.message };
  }
}

async function load(send) {
  const request = priceRequest();
  const {
    market: { peak, trough, ...market },
    product,
  } = request;
  const put = { type: "european", kind: "put", strike: market.spot, maturity: product.maturity ?? 1 };
  const all = [...schemas.price.model.variants].map((variant) => candidate(...variant));
  const ready = all.filter(({ model }) => model);
  const requests = ready.flatMap(({ model }) => [
    { ...request, model },
    { market, model, product: put },
  ]);
  const call = { route: "batch", body: { requests } };
  const { results } = await send(call);
  ready.forEach((entry, index) => {
    const [answer, vanilla] = results.slice(2 * index);
    const putShare = vanilla.converged ? vanilla.price / market.spot : null;
    Object.assign(entry, answer.error ? { problem: answer.error.detail } : { answer, putShare });
  });
  const measure = measureOf("price", request);
  return {
    call,
    rows: all.map(exported),
    figure: table("table.list.models", headingsFor(measure), tableRows(all, measure)),
  };
}

function exported({ type, model, answer, putShare, problem }) {
  const { type: _, ...parameters } = model ?? {};
  return {
    model: type,
    parameters: Object.entries(flattened(parameters))
      .map((pair) => pair.join("="))
      .join(" "),
    price: answer?.price,
    error_estimate: answer?.error_estimate,
    converged: answer?.converged,
    warnings: answer && codesOf(answer),
    atm_put_over_spot: putShare,
    error: problem,
  };
}

function tableRows(all, { scale, formatAlike, formatError }) {
  const prices = all.map(({ answer }) => answer?.price ?? 0);
  const format = formatAlike(
    prices.map((price) => scale * price),
    5,
  );
  const current = all.find(({ isCurrent }) => isCurrent).answer?.price;

  function figures({ answer, putShare, isCurrent }) {
    const change = answer.price / current - 1;
    const against =
      isCurrent || !Number.isFinite(change) ? NONE : (change > 0 ? "+" : "") + percent(change, 1);
    const share = answer.price / (Math.max(...prices) || 1);
    return [
      el("td.number", {}, warningBadges(answer), el("b", {}, format(scale * answer.price))),
      el("td.bars", {}, el("span.meter", { style: { "--share": share.toFixed(4) } })),
      [against, formatError(scale * answer.error_estimate), percent(putShare)].map((text) =>
        el("td.number", {}, text),
      ),
    ];
  }

  return all.map((entry) =>
    el(
      "tr",
      { "aria-current": entry.isCurrent && "true" },
      nameCell(entry),
      entry.answer ? figures(entry) : el("td.refused", { colspan: 5 }, entry.problem),
    ),
  );
}

function nameCell({ type, title, texts, isCurrent }) {
  const parameters = leavesOf(schemas.price.model, "model", state.viewOf(texts))
    .filter(([field, path]) => texts[path] && field.kind !== "choice")
    .map(([field, path]) => `${field.label} ${texts[path]}`)
    .join(" · ");
  const isExample = !isCurrent && !state.under(shelfOf(type)).length;
  const choose = () => isCurrent || state.set(modelChange(texts));
  const button = el("button.link", { id: shelfOf(type), onclick: choose }, title);
  return el(
    "th.text",
    { scope: "row" },
    button,
    isExample && el("span.badge", {}, "example"),
    el("span.caption", { title: parameters }, parameters),
  );
}
