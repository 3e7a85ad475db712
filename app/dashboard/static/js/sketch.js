// A small picture of a path on which a contract pays. It shows the rule, and is not to scale.
//
// A story has a `path`, its `lines` as `[kind, label, values]`, and the steps of its `events` and `payments`.
// Heights are in units of the contract's drawdown.

import { el } from "./dom.js";
import { percentTick, tick } from "./format.js";
import { meaningOf } from "./measures.js";
import { levelOf } from "./sentence.js";

const [WIDTH, HEIGHT, MARGIN] = [240, 104, 7];
const STEPS_A_LEG = 7;
const MOST_FALLS = 3;
const RALLY = [0.6, -0.35, 0.65];
const FALL = [-0.65, 0.2, -0.7];

export function sketchOf({ product, market }) {
  const story = STORIES[product.type]?.(product, market);
  if (!story) return null;
  const { path, lines, events = [], clock = [] } = story;
  const payments = product.payment === "at_maturity" ? [path.length - 1] : story.payments;
  const heights = [path, ...lines.map(([, , values]) => values)].flat().filter((height) => height !== null);
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const x = (step) => (MARGIN + ((WIDTH - 2 * MARGIN) * step) / (path.length - 1)).toFixed(1);
  const y = (height) => (MARGIN + ((HEIGHT - 2 * MARGIN) * (high - height)) / (high - low)).toFixed(1);
  const move = (height, step, all) =>
    height === null ? "" : `${(all[step - 1] ?? null) === null ? "M" : "L"}${x(step)} ${y(height)}`;
  const line = (kind, values) => el(`path.${kind}`, { d: values.map(move).join("") });
  const dot = (kind) => (step) => el(`circle.${kind}`, { cx: x(step), cy: y(path[step]), r: 3.5 });
  const keys = [
    ...lines,
    clock.length > 0 && ["clock", "time counts"],
    ["payment", meaningOf(product) === "Price" ? "pays" : "counts"],
  ];
  return [
    el(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "A path on which the contract pays" },
      line("clock", clock),
      lines.map(([kind, , values]) => line(kind, values)),
      line("price", path),
      events.map(dot("event")),
      payments.map(dot("payment")),
    ),
    el(
      "figcaption",
      {},
      keys.filter(Boolean).map(([kind, label]) => el(`span.${kind}`, {}, label)),
    ),
  ];
}

/** A ragged path from 0 that makes these moves in turn. It is always the same, so the picture stays still. */
function pathOf(...legs) {
  const path = [0];
  for (const leg of legs.flat()) {
    const start = path.at(-1);
    for (let step = 1; step <= STEPS_A_LEG; step += 1) {
      const noise = step < STEPS_A_LEG ? 0.07 * Math.sin(path.length ** 2) : 0;
      path.push(start + (leg * step) / STEPS_A_LEG + noise);
    }
  }
  return path;
}

const running = (extreme, path) => path.map((_, step) => extreme(...path.slice(0, step + 1)));
const shifted = (values, by) => values.map((value) => value + by);
const until = (last, lines) =>
  lines.map(([kind, label, values]) => [
    kind,
    label,
    values.map((value, step) => (step > last ? null : value)),
  ]);
const firstAt = (path, line, sign) => path.findIndex((height, step) => sign * (height - line[step]) >= 0);

function drawdownLines(path, { drawdown }) {
  const peaks = running(Math.max, path);
  return [
    ["peak", "peak", peaks],
    ["trigger", `−${levelOf(drawdown)}`, shifted(peaks, -1)],
  ];
}

function falls(product) {
  const { type, count = 1, max_claims: most = MOST_FALLS, recovery } = product;
  const isDigital = type === "drawdown_digital";
  const shown = Math.min(isDigital ? count : most, MOST_FALLS);
  const again = [recovery ? [0.9, -0.25, 0.9] : [0.5, -0.2, 0.55], FALL].flat();
  const path = pathOf(RALLY, FALL, ...Array(shown - 1).fill(again), [0.35, -0.15]);
  const [peaks, triggers, events] = [[], [], []];
  let [peak, isWaiting] = [0, false];
  path.forEach((height, step) => {
    if (height >= peak) [peak, isWaiting] = [height, false];
    peaks.push(peak);
    triggers.push(isWaiting ? null : peak - 1);
    if (isWaiting || height > peak - 1) return;
    events.push(step);
    [peak, isWaiting] = recovery ? [peak, true] : [height, false];
  });
  const lines = [
    ["peak", "peak", peaks],
    ["trigger", `−${levelOf(product.drawdown)}`, triggers],
  ];
  return {
    path,
    lines: until(events.at(-1), lines),
    events,
    payments: isDigital ? events.slice(-1) : events,
  };
}

function race(product) {
  const isFall = product.type === "drawdown_before_drawup";
  const path = isFall
    ? pathOf(RALLY, FALL, [0.35, -0.15])
    : pathOf([0.3, -0.65, 0.75, -0.25, 0.95, -0.35, 0.15]);
  const [peak, trigger] = drawdownLines(path, product);
  const drawups = shifted(running(Math.min, path), 1.3);
  const end = isFall ? firstAt(path, trigger[2], -1) : firstAt(path, drawups, 1);
  const lines = [peak, trigger, ["target", `+${levelOf(product.drawup, 1)} from trough`, drawups]];
  return { path, lines: until(end, lines), events: [end], payments: [end] };
}

function occupation(product) {
  const [of, side] = product.region.split("_");
  const path = pathOf(RALLY, FALL, [0.2]);
  const [peak, trigger] = drawdownLines(path, product);
  const edges = {
    price: path.map(() => 0.4),
    drawdown: shifted(peak[2], -0.5),
    drawup: shifted(running(Math.min, path), 0.4),
  }[of];
  // A larger drawdown is a lower price.
  const countsAbove = (side === "above") !== (of === "drawdown");
  const end = firstAt(path, trigger[2], -1);
  const clock = path.map((height, step) =>
    step <= end && height > edges[step] === countsAbove ? height : null,
  );
  const edge = of === "price" ? tick(product.barrier) : levelOf(product.level, of === "drawup" ? 1 : -1);
  return { path, lines: until(end, [peak, trigger, ["level", edge, edges]]), clock, payments: [end] };
}

function worstFall({ kind, strike }) {
  const path = pathOf(RALLY, FALL, [0.7, -0.25, 0.5]);
  const peaks = running(Math.max, path);
  const depths = path.map((height, step) => peaks[step] - height);
  const lines = [
    ["peak", "peak", peaks],
    ["trigger", `strike −${percentTick(strike)}`, shifted(peaks, kind === "call" ? -0.75 : -1.5)],
  ];
  return { path, lines, events: [depths.indexOf(Math.max(...depths))], payments: [path.length - 1] };
}

function european({ kind, strike }) {
  const path = pathOf([0.3, -0.6, 0.7, -0.3, 0.6, -0.2, 0.4]).map((height) =>
    kind === "call" ? height : -height,
  );
  return {
    path,
    lines: [["trigger", `strike ${tick(strike)}`, path.map(() => 0)]],
    payments: [path.length - 1],
  };
}

function trailingStop({ trail, lock, target, pays }, { spot }) {
  const wins = pays === "target";
  const path = wins ? pathOf(RALLY, [-0.6, 0.9, -0.3, 0.85]) : pathOf(RALLY, [-0.3, 0.6, -0.7, 0.2, -1.1]);
  const peaks = running(Math.max, path);
  const highest = lock ? (lock < spot ? -0.3 : 0) : Infinity;
  const stops = peaks.map((peak) => Math.min(peak - 1, highest));
  const targets = path.map(() => 1.7);
  const end = wins ? firstAt(path, targets, 1) : firstAt(path, stops, -1);
  const lines = [
    ["peak", "peak", peaks],
    ["trigger", `stop −${levelOf(trail)}`, stops],
    ...(target ? [["target", `target ${tick(target)}`, targets]] : []),
  ];
  return { path, lines: until(end, lines), events: [end], payments: [end] };
}

const STORIES = {
  drawdown_digital: falls,
  drawdown_insurance: falls,
  drawdown_before_drawup: race,
  drawup_before_drawdown: race,
  occupation_digital: occupation,
  max_drawdown_option: worstFall,
  european,
  trailing_stop: trailingStop,
};
