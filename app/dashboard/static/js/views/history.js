// A price file: choosing it, saying how to read it, and fitting a model to it.

import { Refusal } from "../api.js";
import { modelChange, textsOf } from "../defaults.js";
import { byId, el, fill, labelled, select, warningsOf } from "../dom.js";
import { identity, row } from "../field.js";
import { words } from "../format.js";
import { schemas } from "../schema.js";
import * as state from "../state.js";
import { spell } from "../units.js";
import { historyFigure } from "./history-figure.js";

const LARGEST_FILE = 50 * 2 ** 20;
const FITTED_DIGITS = 6;
const OWN_CONTROLS = ["fit", "series"];

// None of this is in the address, since the file is not.
let file = null;
let options = {};
let modelType = "kou";
let fitting = null;
let isFitWanted = false;
let areOptionsOpen = false;
// Uploads are not cached by the service, and coming back to the tab should not repeat one.
let last = {};

export const history = { title: "Price file", inputs: ["file"], controls, load };

/** A file can be dropped anywhere on the page. */
export function startDropping() {
  const mark = (isOver) => document.body.classList.toggle("dropping", isOver);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    mark(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || mark(false));
  addEventListener("drop", (event) => {
    mark(false);
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    take(event.dataTransfer.files[0]);
  });
}

function take(chosen) {
  [file, options, fitting, isFitWanted] = [chosen, {}, null, false];
  state.set({ view: "history", file: null });
}

const reload = () => state.set({ file: null }, { inPlace: true });

function controls() {
  const picker = el("input", { type: "file", id: "file", hidden: true });
  picker.addEventListener("change", () => picker.files.length && take(picker.files[0]));
  const choose = el("button", { id: "choose-file", onclick: () => picker.click() }, "Choose a file");
  if (!file) {
    const invitation = "CSV or a workbook, as your vendor exports it. It goes only to this service.";
    return el("div.drop", {}, el("b", {}, "Drop a price file here"), el("p", {}, invitation), choose, picker);
  }
  const models = schemas.history.fit.options.map((type) => [
    type,
    schemas.price.model.variants.get(type).title,
  ]);
  const readers = Object.values(schemas.history).filter(({ name }) => !OWN_CONTROLS.includes(name));
  return [
    el(
      "div.controls",
      {},
      el("div.control", {}, el("label.file-name", { for: "choose-file" }, file.name), choose, picker),
      labelled(
        "Model to fit",
        select({ id: "fit" }, models, modelType, (type) => (modelType = type)),
      ),
      el("button.primary", { id: "fit-and-price", onclick: fit }, "Fit and price"),
    ),
    el(
      "details.options",
      { open: areOptionsOpen, ontoggle: ({ target }) => (areOptionsOpen = target.open) },
      el("summary", {}, "How to read it"),
      el("div.controls", {}, readers.map(optionRow)),
    ),
  ];
}

function optionRow(field) {
  const { name, kind } = field;

  function choose(text) {
    [options[name], fitting, isFitWanted] = [text, null, false];
    reload();
  }

  const choices = kind === "boolean" ? ["true", "false"] : field.options;
  const chosen = options[name] ?? "";
  if (choices) {
    const listed = [["", "Automatic"], ...choices.map((choice) => [choice, words(choice)])];
    return row(field, name, select(identity(name), listed, chosen, choose));
  }
  const box = { type: "text", value: chosen, placeholder: "automatic", list: `${name}-choices` };
  return row(field, name, [
    el("input", { ...identity(name), ...box, onchange: ({ target }) => choose(target.value.trim()) }),
    el("datalist", { id: box.list }, suggestions(name)),
  ]);
}

function suggestions(name) {
  const columns = name === "column" && last.file === file ? last.answer.columns : [];
  return columns.map((value) => el("option", { value }));
}

function fit() {
  [fitting, isFitWanted] = [modelType, true];
  reload();
}

async function load(send) {
  if (!file) return {};
  if (file.size > LARGEST_FILE) throw new Refusal([{ message: "The file is over the limit of 50 MB." }]);
  const query = Object.entries({ ...options, fit: fitting, series: "true" }).filter(([, text]) => text);
  const call = { route: "history", query, file };
  if (last.file !== file || last.query !== JSON.stringify(query)) {
    last = { file, query: JSON.stringify(query), answer: await send(call) };
  }
  const { answer } = last;
  if (isFitWanted) priceWith(answer);
  isFitWanted = false;
  fill(byId("column-choices"), suggestions("column"));
  const rows = answer.episodes.map((episode) => ({ column: answer.column, ...episode }));
  return { call, rows, notices: warningsOf(answer), figure: historyFigure(answer) };
}

/** A new contract starts at today's price, so the running extremes are cleared. */
function priceWith({ fit, market }) {
  state.set({
    ...modelChange(textsOf(fit.model, schemas.price.model, "model", FITTED_DIGITS)),
    "market.spot": spell(market.spot, "price"),
    "market.drift": spell(market.drift, "annual_rate", FITTED_DIGITS),
    "market.peak": null,
    "market.trough": null,
  });
}
