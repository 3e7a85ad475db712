// How a value of each of the schema's units is read, written and stepped. The spellings are flat GET's.

const PERCENT_UNITS = ["fraction", "probability", "annual_rate", "volatility", "move"];
const ABSOLUTE_UNITS = ["price", "amount", "years", "per_year", "count"];
const CAPTIONS = {
  price: "price",
  amount: "money",
  fraction: "of price",
  probability: "chance",
  annual_rate: "a year",
  volatility: "a year",
  years: "years",
  per_year: "a year",
  log_price: "log",
};
const NUMBER = /^([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d{1,3}))? ?(%?)$/i;
const GROUPED = /^[-+]?[1-9]\d{0,2}(,\d{3})+(?![\d,])/;
const MULTIPLE = /^([-+]?[\d.]+) ?(k|m|mm|b|bn)$/i;
const POWERS = { k: 3, m: 6, mm: 6, b: 9, bn: 9 };
const DATE = /^\d{4}-\d\d-\d\d$/;
const TENOR = /^(?:(\d+(?:\.\d+)?)Y)?(?:(\d+(?:\.\d+)?)M)?(?:(\d+(?:\.\d+)?)W)?(?:(\d+(?:\.\d+)?)D)?$/i;

export const isPercent = (unit) => PERCENT_UNITS.includes(unit);

export const isDate = (text) => DATE.test(text.trim());

/** Money as a desk writes it, 1,000,000 or 5M, in the form of any other number. */
function plainMoney(text, unit) {
  if (unit !== "amount") return text;
  return text
    .replace(GROUPED, (whole) => whole.replaceAll(",", ""))
    .replace(MULTIPLE, (whole, digits, suffix) => `${digits}e${POWERS[suffix.toLowerCase()]}`);
}

/** The number that `text` spells, or NaN. */
export function parse(text, unit) {
  const plain = plainMoney(text.trim().replace("−", "-"), unit);
  const [, digits, exponent = 0, percent] = NUMBER.exec(plain) ?? [];
  if (digits) {
    if (percent && ABSOLUTE_UNITS.includes(unit)) return NaN;
    // Through the exponent, 7% is the very number that 0.07 is.
    const value = Number(`${digits}e${Number(exponent) - (percent ? 2 : 0)}`);
    return Number.isFinite(value) ? value : NaN;
  }
  const tenor = unit === "years" && text.trim() && TENOR.exec(text.trim());
  if (!tenor) return NaN;
  const [years, months, weeks, days] = tenor.slice(1).map((count) => Number(count ?? 0));
  return (12 * years + months) / 12 + (7 * weeks + days) / 365;
}

/** The text that `parse` reads back as `value`, to `digits` significant digits. */
export function spell(value, unit, digits = 14) {
  const shown = Number((isPercent(unit) ? 100 * value : value).toPrecision(digits));
  return isPercent(unit) ? `${shown}%` : String(shown);
}

export function spellings(unit) {
  if (unit === "years") return "years such as 0.5, a tenor such as 6M, or a date such as 2026-12-18";
  if (unit === "amount") return "an amount such as 2500, 1,000,000 or 5M";
  if (ABSOLUTE_UNITS.includes(unit)) return "a plain number such as 102.5, with no commas";
  return "a number such as 0.25, or a percentage such as 25%";
}

/** What stands beside an input: its unit, or how it is read where that is not as it was typed. */
export function caption(text, unit) {
  const value = parse(text, unit);
  if (isDate(text)) return "date";
  if (Number.isNaN(value)) return /^\s*log/i.test(text) ? "in log" : (CAPTIONS[unit] ?? "");
  if (isPercent(unit) && !text.includes("%")) return `= ${spell(value, unit, 4)}`;
  if (unit === "years" && !NUMBER.test(text.trim())) return `= ${spell(value, unit, 3)} yr`;
  if (unit === "amount" && value >= 1e3 && !MULTIPLE.test(text.trim())) {
    return `= ${value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 })}`;
  }
  return CAPTIONS[unit] ?? "";
}

/** As `caption`, for a comma list. Of percentages typed without %, it reads out the largest. */
export function listCaption(text, unit) {
  const items = text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
  if (unit === "years" && !items.every((item) => NUMBER.test(item)))
    return items.every(isDate) ? "dates" : "";
  const [largest] = items
    .filter((item) => isPercent(unit) && !item.includes("%"))
    .map((item) => parse(item, unit))
    .filter(Boolean)
    .sort((one, other) => Math.abs(other) - Math.abs(one));
  return largest ? `to ${spell(largest, unit, 3)}` : caption("", unit);
}

/** A time with no zone is read as it is written, wherever the reader is. */
export const secondsOf = (iso) => Date.parse(/T[\d:.]+$/.test(iso) ? `${iso}Z` : iso) / 1000;

export const daysBetween = (first, last) => (secondsOf(last) - secondsOf(first)) / 86_400;

/** A request's time, which is a date or is in years already. */
export const yearsUntil = (time, today) => (typeof time === "string" ? daysBetween(today, time) / 365 : time);

export const axisLabel = (field) =>
  isPercent(field.unit) || !CAPTIONS[field.unit] ? field.label : `${field.label} (${CAPTIONS[field.unit]})`;

const USUAL_RANGES = {
  fraction: [0.02, 0.5, 0.005],
  probability: [0, 1, 0.01],
  annual_rate: [-0.02, 0.12, 0.0025],
  volatility: [0.05, 0.6, 0.005],
  years: [0.05, 3, 0.05],
};

/** A range that holds `value`, for a slider or an axis. */
export function rangeAround(value, field) {
  if (field.kind === "integer") {
    return { from: Math.min(value, field.example, 1), to: Math.max(2 * value, 6), step: 1 };
  }
  const usual = USUAL_RANGES[field.unit];
  if (usual && value >= usual[0] && value <= usual[1])
    return { from: usual[0], to: usual[1], step: usual[2] };
  const reach = Math.abs(value) * (field.unit === "price" ? 0.25 : 0.75) || 0.5;
  const step = roundStep(reach / 25);
  return { from: snapped(value - reach, step), to: snapped(value + reach, step), step };
}

/** The largest of 1, 2 and 5 times a power of ten that is at most `size`. */
export function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return tidy(power * ([5, 2].find((multiple) => multiple * power <= size) ?? 1));
}

export const snapped = (value, step) => tidy(Math.round(value / step) * step);

/** Without the dust that binary arithmetic leaves on a decimal. */
export const tidy = (value) => Number(value.toPrecision(12));
