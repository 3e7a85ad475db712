// The price, or a Greek, against any one input.

import { Refusal } from "../api.js";
import { chart } from "../chart.js";
import { byId, el, notice } from "../dom.js";
import { fieldRow, startingValue } from "../field.js";
import { percentTick, tick, words } from "../format.js";
import { numericInputs, requestOf } from "../request.js";
import * as state from "../state.js";
import { axisLabel, isPercent, parse, rangeAround, roundStep, spell, tidy } from "../units.js";
import { axisAt, axisSelect, gridInputs, loadGrid, measureSelect, scaleSelect, settingOf } from "./grids.js";

const LEAST_STEPS = 20;
const NOISE_SPANS = 100;
const ENDS = ["from", "to"];

export const curve = { title: "Curve", inputs: gridInputs("curve"), controls, load };

function axis() {
  const path = axisAt("curve.x", ["fraction"]);
  const field = numericInputs().get(path);
  const value = startingValue(field, state.get(path));
  const usual = rangeAround(Number.isNaN(value) ? field.example : value, field);
  const ends = ENDS.map((end) => {
    const description = "An end of the axis.";
    const about = {
      label: words(end),
      description,
      isRequired: false,
      isUsual: false,
      takesLog: false,
      fallback: usual[end],
    };
    return [end, { ...field, ...about }, settingOf("curve", path, end)];
  });
  return { path, field, usual, ends };
}

function controls() {
  const { path, ends } = axis();
  const rows = ends.map(([, field, name]) => fieldRow(field, name, true));
  return el(
    "div.controls",
    {},
    measureSelect("curve"),
    axisSelect("Against", "curve.x", path),
    rows,
    scaleSelect("curve.scale", state.get("curve.scale")),
  );
}

async function load(send) {
  const { path, field, usual, ends } = axis();
  // The usual range follows the input as it is typed.
  ends.forEach(([end, , name]) => (byId(name).placeholder = spell(usual[end], field.unit)));
  const { from, to } = { ...usual, ...requestOf(ends) };
  if (!(from < to && Number.isFinite(to - from))) {
    throw new Refusal([{ field: settingOf("curve", path, "to"), message: "Must be above From." }]);
  }
  const xs = pointsBetween(from, to, field.kind === "integer");
  const { points, measure, ...grid } = await loadGrid(send, [{ field: path, values: xs }], "curve");
  if (points.every(({ value }) => value === null)) return grid;
  const format = isPercent(field.unit) ? percentTick : tick;
  const now = state.has(path) ? parse(state.get(path), field.unit) : (field.fallback ?? NaN);
  const wantsLog = state.get("curve.scale") === "log";
  const isLog = wantsLog && points.some(({ value }) => value > 0) && !points.some(({ value }) => value < 0);
  const values = points.map(({ value }) => (isLog && value === 0 ? null : value));
  const figure = chart({
    description: `${measure.label} against ${field.label.toLowerCase()}. Save CSV gives the numbers.`,
    xs,
    x: { label: axisLabel(field), tick: format, value: format },
    y: {
      label: measure.label,
      tick: measure.tick,
      value: (value) => measure.format(value, 0, 5),
      range: rangeAbove(points),
      isLog,
    },
    lines: [{ label: measure.label, values, colour: "accent", isFilled: true }],
    marks: Number.isNaN(now) ? [] : [{ x: now, label: `Now ${format(now)}` }],
  });
  const noLog =
    wantsLog && !isLog && notice("info", "The scale is linear, since not all the values are above 0.");
  return { ...grid, figure, notices: [grid.notices, noLog] };
}

/** The axis spans many times the least error, so that a flat curve is drawn flat. */
function rangeAbove(points) {
  const noise = Math.min(...points.filter(({ value }) => value !== null).map(({ error }) => error));
  return (plot, low, high) => {
    const spare = Math.max(0, NOISE_SPANS * noise - (high - low)) / 2;
    return uPlot.rangeNum(low - spare, high + spare, 0.1, true);
  };
}

/** Both ends, and round values between them, which the next range is likely to find in the cache. */
function pointsBetween(from, to, isWhole) {
  const step = Math.max(roundStep((to - from) / LEAST_STEPS), isWhole ? 1 : 0);
  const first = Math.ceil(from / step);
  const inner = Array.from({ length: Math.floor(to / step) - first + 1 }, (_, at) =>
    tidy((first + at) * step),
  );
  return [...new Set([from, ...inner.filter((value) => value > from && value < to), to])];
}
