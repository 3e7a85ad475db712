// The contract under every model, side by side.

import { modelChange, shelfOf, shelvedModel } from "../defaults.js";
import { el, table } from "../dom.js";
import { codesOf, flattened } from "../exports.js";
import { NONE, alike, percent, plusMinus, words } from "../format.js";
import { SECTIONS, priceRequest, requestOf, section } from "../request.js";
import { schemas } from "../schema.js";
import * as state from "../state.js";

const HEADINGS = [
  ["Model", "text"],
  ["Price", "number"],
  ["", "bars"],
  ["Change", "number"],
  ["Error", "number"],
  ["ATM put, of spot", "number"],
];
const ABOUT =
  "Each model has the parameters that you last gave it, or its examples. They are not calibrated to each " +
  "other: the at-the-money put shows how far they already differ on a vanilla. Press a model to edit it.";

export const models = {
  title: "Models",
  inputs: [...SECTIONS, "models"],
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
  const { market, product } = request;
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
  return { call, rows: all.map(exported), figure: table("table.models", HEADINGS, tableRows(all)) };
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

function tableRows(all) {
  const prices = all.map(({ answer }) => answer?.price ?? 0);
  const format = alike(prices, 5);
  const current = all.find(({ isCurrent }) => isCurrent).answer?.price;

  function figures({ answer, putShare, isCurrent }) {
    const change = answer.price / current - 1;
    const against =
      isCurrent || !Number.isFinite(change) ? NONE : (change > 0 ? "+" : "") + percent(change, 1);
    const share = answer.price / (Math.max(...prices) || 1);
    const flags = answer.warnings.map(({ code, message }) =>
      el("span.badge.bad", { title: message }, words(code)),
    );
    return [
      el("td.number", {}, flags, el("b", {}, format(answer.price))),
      el("td.bars", {}, el("span.meter", { style: { "--share": share.toFixed(4) } })),
      [against, plusMinus(answer.error_estimate), percent(putShare)].map((text) => el("td.number", {}, text)),
    ];
  }

  return all.map((entry) =>
    el(
      "tr",
      { "aria-current": entry.isCurrent && "true" },
      nameCell(entry),
      entry.answer ? figures(entry) : el("td.refused", { colspan: HEADINGS.length - 1 }, entry.problem),
    ),
  );
}

function nameCell({ type, title, texts, isCurrent }) {
  const parameters = Object.entries(texts)
    .filter(([name]) => !name.endsWith(".type"))
    .map(([name, text]) => `${name.slice("model.".length)} ${text}`)
    .join(" · ");
  const choose = () => isCurrent || state.set(modelChange(texts));
  const button = el("button.link", { id: shelfOf(type), onclick: choose }, title);
  return el("th.text", { scope: "row" }, button, el("span.caption", { title: parameters }, parameters));
}
