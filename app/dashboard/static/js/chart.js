// Line charts, drawn by uPlot. They fill their box, and take their colours from the style sheet.

import { el } from "./dom.js";
import { roundStep, tidy } from "./units.js";

const LEGEND_HEIGHT = 28;
const DAY = 86_400;
/** For each least step in seconds, a tick's form, and what it adds when the year, month or day turns. */
const DATE_TICKS = [
  [365 * DAY, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * DAY, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [DAY, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [0, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
];
const SYNC = { key: "dates" };

const charts = new Map();
const resizing = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));

/**
 * `x` and `y` are `{label, tick, value}`, the last two being formats; `x.isTime` takes seconds, and
 * `y.range` fixes that axis, unless `y.isLog`. `lines` are `{label, values, colour, isFilled, isDashed,
 * dotSize}`, and `marks` are `{x, label}`. `description` is for screen readers.
 */
export function chart(options) {
  const box = el("div.chart", { role: "img", "aria-label": options.description });
  charts.set(box, { options, plot: null });
  resizing.observe(box);
  return box;
}

/** From scratch, since a legend keeps the colours that it was made with. */
export function redrawCharts() {
  for (const [box, entry] of charts) {
    entry.plot?.destroy();
    entry.plot = null;
    draw(box);
  }
}

/** Fades all lines but one, or none if `index` is null. */
export const focusLine = (box, index) =>
  charts.get(box)?.plot?.setSeries(index === null ? null : index + 1, { focus: true });

function draw(box) {
  for (const [other, { plot }] of charts) {
    if (other.isConnected) continue;
    plot?.destroy();
    resizing.unobserve(other);
    charts.delete(other);
  }
  const entry = charts.get(box);
  if (!entry) return;
  const size = {
    width: box.clientWidth,
    height: box.clientHeight - (entry.options.hidesLegend ? 0 : LEGEND_HEIGHT),
  };
  if (entry.plot) return entry.plot.setSize(size);
  const { xs, lines } = entry.options;
  const data = [xs, ...lines.map(({ values }) => values)];
  entry.plot = new uPlot({ ...size, ...settings(entry.options) }, data, box);
}

const style = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const font = (pixels) => `${pixels}px ${getComputedStyle(document.body).fontFamily}`;
const idle = (format) => (plot, value) => (value === null ? "–" : format(value));

function settings({ x, y, lines, marks = [], hidesLegend }) {
  const axis = ({ label, tick }) => ({
    label,
    labelSize: label ? 20 : 0,
    labelFont: font(12),
    font: font(11),
    stroke: style("muted"),
    grid: { stroke: style("grid"), width: 1 },
    ticks: { show: false },
    ...(tick && { values: (plot, splits) => splits.map(tick) }),
  });
  // Charts over dates are stacked, and must have the same margin to line up.
  const widthOf = (plot, labels) =>
    x.isTime ? 62 : 16 + 6.5 * Math.max(3, ...(labels ?? []).map((l) => l.length));
  return {
    padding: [12, 18, 0, 0],
    legend: { show: !hidesLegend },
    focus: { alpha: 0.15 },
    tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), "Etc/UTC"),
    cursor: { y: false, drag: { x: Boolean(x.isTime) }, ...(x.isTime && { sync: SYNC }) },
    scales: { x: { time: Boolean(x.isTime) }, y: y.isLog ? LOG_SCALE : y.range ? { range: y.range } : {} },
    axes: [
      {
        ...axis(x.isTime ? {} : x),
        size: x.isTime ? 36 : 26,
        space: 56,
        ...(x.isTime && { values: DATE_TICKS }),
      },
      { ...axis(y), size: widthOf, ...(y.isLog && { splits: logTicks, filter: (plot, ticks) => ticks }) },
    ],
    series: [
      { label: x.label, value: idle(x.value) },
      ...lines.map(({ label, colour, isFilled, isDashed, dotSize }) => ({
        label,
        stroke: style(colour),
        fill: isFilled ? style(`${colour}-wash`) : undefined,
        dash: isDashed ? [4, 3] : undefined,
        width: x.isTime ? 1.25 : 2,
        points: dotSize ? { show: true, size: dotSize, fill: style(colour) } : { show: false },
        ...(dotSize && { paths: () => null }),
        value: idle(y.value),
      })),
    ],
    hooks: { draw: [(plot) => marks.forEach((mark, index) => drawMark(plot, mark, index))] },
  };
}

/** uPlot's own would stretch the axis to whole powers of ten. */
const LOG_SCALE = {
  distr: 3,
  range(plot, low, high) {
    const margin = Math.max((high / low) ** 0.05, 1.001);
    return [low / margin, high * margin];
  },
};

/** Round values: 1, 2 and 5 times a power of ten over a wide range, and even steps over a narrow one. */
function logTicks(plot, axis, low, high) {
  const room = Math.max(4, plot.bbox.height / devicePixelRatio / 24);
  const multiples = (step) =>
    Array.from(
      { length: Math.ceil((high - low) / step) + 1 },
      (_, at) => (Math.ceil(low / step) + at) * step,
    );
  const powers = Array.from(
    { length: Math.log10(high / low) + 2 },
    (_, at) => 10 ** (Math.floor(Math.log10(low)) + at),
  );
  const leads = 3 * Math.log10(high / low) > room ? [1] : [1, 2, 5];
  const ticks =
    high < 8 * low
      ? multiples(roundStep((high - low) / 3))
      : powers.flatMap((power) => leads.map((lead) => lead * power));
  return ticks.map(tidy).filter((value) => value >= low && value <= high);
}

function drawMark(plot, { x, label }, index) {
  const { ctx: context, bbox } = plot;
  const scale = devicePixelRatio;
  const left = Math.round(plot.valToPos(x, "x", true));
  if (left < bbox.left - 1 || left > bbox.left + bbox.width + 1) return;
  context.save();
  Object.assign(context, { strokeStyle: style("muted")(), lineWidth: scale, font: font(11 * scale) });
  context.setLineDash([3 * scale, 3 * scale]);
  context.beginPath();
  context.moveTo(left, bbox.top);
  context.lineTo(left, bbox.top + bbox.height);
  context.stroke();
  const fitsRight = left + context.measureText(label).width + 8 * scale < bbox.left + bbox.width;
  Object.assign(context, { fillStyle: style("ink")(), textAlign: fitsRight ? "left" : "right" });
  context.textBaseline = "top";
  context.fillText(label, left + (fitsRight ? 5 : -5) * scale, bbox.top + (4 + 16 * index) * scale);
  context.restore();
}
