// Results as they are shown.

export const NONE = "–";

const MOST_DIGITS = 7;

const withMinus = (text) => text.replace(/^-/, "−");

function fixed(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return withMinus(value.toLocaleString("en-US", { ...digits, signDisplay: "negative" }));
}

/** A number with no more digits than its `error` supports. */
export function number(value, error = 0, digits = MOST_DIGITS, mostDecimals = 9) {
  if (value === null || value === undefined) return NONE;
  if (value === 0) return "0";
  const size = Math.floor(Math.log10(Math.abs(value)));
  const known = error > 0 ? Math.ceil(-Math.log10(error)) : Infinity;
  const decimals = Math.max(0, Math.min(digits - 1 - size, known));
  if (decimals <= mostDecimals && size < 15) return fixed(value, decimals);
  if (Math.abs(value) < error) return "0";
  return withMinus(value.toExponential(Math.max(0, Math.min(2, size + decimals))));
}

/** Numbers that are read against each other, all with the decimals that suit the largest. */
export function alike(values, digits) {
  const largest = Math.max(...values.map((value) => Math.abs(value ?? 0))) || 1;
  const decimals = Math.max(0, digits - 1 - Math.floor(Math.log10(largest)));
  return (value) => (decimals > 9 || value === null ? number(value, 0, digits) : fixed(value, decimals));
}

export function plusMinus(error) {
  if (error === 0) return "± 0";
  return `± ${error < 1e-4 ? error.toExponential(1) : number(error, 0, 2)}`;
}

export const percent = (value, decimals = 2) => (value === null ? NONE : `${fixed(100 * value, decimals)}%`);

export const tick = (value) =>
  value !== 0 && Math.abs(value) < 1e-5
    ? withMinus(value.toExponential(1))
    : withMinus(value.toLocaleString("en-US", { maximumSignificantDigits: 8, signDisplay: "negative" }));

export const percentTick = (value) => `${tick(100 * value)}%`;

export const counted = (count, noun) => `${tick(count)} ${noun}${count === 1 ? "" : "s"}`;

/** A time in years, in the unit that makes it a whole number. */
export function duration(years) {
  const units = [
    ["year", 1],
    ["month", 12],
    ["week", 365 / 7],
    ["day", 365],
  ];
  const [unit, aYear] =
    units.find(([, aYear]) => Math.abs(years * aYear - Math.round(years * aYear)) < 1e-6) ?? units[0];
  return counted(Number((years * aYear).toPrecision(4)), unit);
}

/** An ISO date, or a date and time. */
export const moment = (iso) => iso.replace("T", " ").replace(/( \d\d:\d\d):00$/, "$1");

export function words(name) {
  const text = name.replaceAll("_", " ");
  return text[0].toUpperCase() + text.slice(1);
}
