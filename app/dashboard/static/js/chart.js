// Line charts, drawn by uPlot. They fill their box, and take their colours from the style sheet.

import { el } from "./dom.js";

const LEGEND_HEIGHT = 28;
const SYNC = { key: "dates" };

const charts = new Map();
const resizing = new ResizeObserver((entries) => entries.forEach(({ target }) => draw(target)));

/**
 * `x` and `y` are `{label, tick, value}`, the last two being formats; `x.isTime` takes seconds, and
 * `y.range` fixes that axis. `lines` are `{label, values, colour, isFilled, isDashed}`, and `marks` are
 * `{x, label}`. `description` is for screen readers.
 */
export function chart(options) {
  const box = el("div.chart", { role: "img", "aria-label": options.description });
  charts.set(box, { options, plot: null });
  resizing.observe(box);
  return box;
}

export const redrawCharts = () => charts.forEach(({ plot }) => plot?.redraw(false, true));

function draw(box) {
  for (const [other, { plot }] of charts) {
    if (other.isConnected) continue;
    plot?.destroy();
    resizing.unobserve(other);
    charts.delete(other);
  }
  const entry = charts.get(box);
  if (!entry) return;
  const size = { width: box.clientWidth, height: box.clientHeight - LEGEND_HEIGHT };
  if (entry.plot) return entry.plot.setSize(size);
  const { xs, lines } = entry.options;
  const data = [xs, ...lines.map(({ values }) => values)];
  entry.plot = new uPlot({ ...size, ...settings(entry.options) }, data, box);
}

const style = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const font = (pixels) => `${pixels}px ${getComputedStyle(document.body).fontFamily}`;
const idle = (format) => (plot, value) => (value === null ? "–" : format(value));

function settings({ x, y, lines, marks = [] }) {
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
    tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), "Etc/UTC"),
    cursor: { y: false, drag: { x: Boolean(x.isTime) }, ...(x.isTime && { sync: SYNC }) },
    scales: { x: { time: Boolean(x.isTime) }, y: y.range ? { range: y.range } : {} },
    axes: [
      { ...axis(x.isTime ? {} : x), size: x.isTime ? 36 : 26, space: 56 },
      { ...axis(y), size: widthOf },
    ],
    series: [
      { label: x.label, value: idle(x.value) },
      ...lines.map(({ label, colour, isFilled, isDashed }) => ({
        label,
        stroke: style(colour),
        fill: isFilled ? style(`${colour}-wash`) : undefined,
        dash: isDashed ? [4, 3] : undefined,
        width: x.isTime ? 1.25 : 2,
        points: { show: false },
        value: idle(y.value),
      })),
    ],
    hooks: { draw: [(plot) => marks.forEach((mark, index) => drawMark(plot, mark, index))] },
  };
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
