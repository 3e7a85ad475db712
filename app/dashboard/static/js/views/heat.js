// The price, or a Greek, over two inputs: drawdown by maturity unless others are chosen.

import { Refusal } from "../api.js";
import { byId, el } from "../dom.js";
import { fieldRow, startingValue } from "../field.js";
import { numericInputs, requestOf } from "../request.js";
import * as state from "../state.js";
import { axisLabel, parse, rangeAround, snapped, spell } from "../units.js";
import { axisAt, axisSelect, gridInputs, heatTable, loadGrid, measureSelect, settingOf } from "./grids.js";

const USUAL_VALUES = {
  fraction: "5%, 10%, 15%, 20%, 25%, 30%, 40%, 50%",
  years: "1M, 3M, 6M, 9M, 1Y, 2Y, 3Y",
  volatility: "10%, 15%, 20%, 25%, 30%, 40%, 50%",
};
const MOST_VALUES = 25;

export const heat = { title: "Heat map", inputs: gridInputs("heat"), controls, load };

function axes() {
  const rows = axisAt("heat.rows", ["fraction"]);
  return [rows, axisAt("heat.columns", ["years", "volatility"], rows)].map((path) => {
    const field = numericInputs().get(path);
    const name = settingOf("heat", path, "values");
    const about = { label: "Values", description: "A comma list.", kind: "numbers", fallback: undefined };
    return {
      path,
      field,
      name,
      list: { ...field, ...about, isRequired: false, isUsual: false },
      usual: usualValues(field, path),
    };
  });
}

function usualValues(field, path) {
  if (USUAL_VALUES[field.unit]) return USUAL_VALUES[field.unit];
  const value = startingValue(field, state.get(path));
  const { from, to, step } = rangeAround(Number.isNaN(value) ? field.example : value, field);
  const values = Array.from({ length: 7 }, (_, index) => snapped(from + ((to - from) * index) / 6, step));
  return [...new Set(values)].map((each) => spell(each, field.unit)).join(", ");
}

function controls() {
  const [rows, columns] = axes();
  return el(
    "div.controls",
    {},
    measureSelect("heat"),
    axisSelect("Rows", "heat.rows", rows.path),
    fieldRow(rows.list, rows.name),
    axisSelect("Columns", "heat.columns", columns.path, rows.path),
    fieldRow(columns.list, columns.name),
  );
}

/** An axis with its values, and the text that each was given as. */
function filled(axis) {
  const { name, list, usual } = axis;
  byId(name).placeholder = usual;
  const { values } = requestOf(
    [["values", list, name]],
    state.viewOf({ [name]: state.get(name).trim() || usual }),
  );
  const texts = (state.get(name).trim() || usual).split(",").map((text) => text.trim());
  if (texts.length > MOST_VALUES)
    throw new Refusal([{ field: name, message: `Give at most ${MOST_VALUES}.` }]);
  return { ...axis, texts, values };
}

async function load(send) {
  const [rows, columns] = axes().map(filled);
  const wanted = [rows, columns].map(({ path, values }) => ({ field: path, values }));
  const { points, measure, ...grid } = await loadGrid(send, wanted, "heat");
  const format = measure.formatAlike(
    points.map(({ value }) => value),
    5,
  );
  const largest = Math.max(...points.map(({ value }) => Math.abs(value ?? 0)));
  const isNow = ({ path, field, values }, index) => parse(state.get(path), field.unit) === values[index];

  function cell(row, column) {
    const { value, error, converged, problem } = points[row * columns.values.length + column];
    const heat = largest ? Math.abs(value ?? 0) / largest : 0;
    const choose = () => state.set({ [rows.path]: rows.texts[row], [columns.path]: columns.texts[column] });
    const attributes = {
      id: `heat-${row}-${column}`,
      title:
        value === null ? problem?.detail : `${measure.format(value, error)} ${measure.formatError(error)}`,
      "aria-current": isNow(rows, row) && isNow(columns, column) && "true",
      style: { "--heat": heat.toFixed(3) },
      onclick: choose,
    };
    const text = format(value) + (value !== null && !converged ? "*" : "");
    return el(value < 0 ? "button.cell.negative" : "button.cell", attributes, text);
  }

  const [down, across] = [rows, columns].map(({ field }) => axisLabel(field).toLowerCase());
  const caption = `${measure.label} by ${down}, down, and ${across}, across. Press a cell to price it.`;
  return { ...grid, figure: heatTable(caption, rows.texts, columns.texts, cell) };
}
