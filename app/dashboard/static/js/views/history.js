// A price file: its picture, and a model fitted to it for the ticket.

import { fittedModel, marketChange, modelChange } from "../defaults.js";
import { el, labelled, select, warningsOf } from "../dom.js";
import { schemas, titleOf } from "../schema.js";
import * as state from "../state.js";
import { Upload } from "../upload.js";
import { scaleSelect } from "./grids.js";
import { historyFigure } from "./history-figure.js";

/** Track record reads the same file. */
export const priceFile = new Upload("file", "history");

let modelType = "kou";
/** The last press of the button: its `file`, its `type`, and whether the ticket has had the fit. */
let fitting = {};

export const history = { title: "Price file", inputs: [priceFile.name], upload: priceFile, controls, load };

export const fitTitles = () =>
  Object.fromEntries(schemas.uploads.history.fit.options.map((type) => [type, titleOf("model", type)]));

// Equal falls are equal heights on a log scale.
const scale = () => state.get("file.scale") || "log";

function controls() {
  const choose = (type) => (modelType = type);
  return priceFile.controls(
    "Drop a price file here",
    "CSV or a workbook, as your vendor exports it.",
    scaleSelect("file.scale", scale()),
    labelled("Model to fit", select({ id: "fit" }, Object.entries(fitTitles()), modelType, choose)),
    el("button.primary", { id: "fit-and-price", onclick: fit }, "Fit and price"),
  );
}

function fit() {
  fitting = { file: priceFile.file, type: modelType, isUsed: false };
  state.set({ [priceFile.name]: null }, { inPlace: true });
}

async function load(send) {
  if (!priceFile.file) return {};
  const type = fitting.file === priceFile.file && fitting.type;
  const { call, answer } = await priceFile.read(send, { fit: type, series: "true" });
  if (type && !fitting.isUsed) {
    fitting.isUsed = true;
    state.set({ ...modelChange(fittedModel(answer.fit.model)), ...marketChange(answer.market) });
  }
  const rows = answer.episodes.map((episode) => ({ column: answer.column, ...episode }));
  return {
    call,
    rows,
    notices: warningsOf(answer, "real_world_fit"),
    figure: historyFigure(answer, scale() === "log"),
  };
}
