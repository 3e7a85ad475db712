// Takes a result out of the page: as a curl command, or as CSV.

import { addressOf } from "./api.js";
import { byId, el, fill } from "./dom.js";
import { apiKey } from "./key.js";

const TOAST_MS = 2000;
// Where a spreadsheet would start a formula: at the start of a cell, or of what some locales take for one.
const FORMULA = /(^|[;\t\r\n])(?=[\s"]*[-=+@＝＋－＠])/g;

let toastTimer;

/** Makes the two buttons. Returns a function to be given `{name, call, rows}`, or null while there is none. */
export function exportButtons(parent) {
  let result = null;
  const buttons = [
    el("button", { onclick: () => copy(curlOf(result.call), "Copied as curl") }, "Copy curl"),
    el("button", { onclick: () => saveCsv(result.name, result.rows) }, "Save CSV"),
  ];
  fill(parent, buttons);
  return (latest) => {
    result = latest;
    buttons.forEach((button) => (button.disabled = !result));
  };
}

export async function copy(text, confirmation) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // There is no clipboard on plain HTTP, but for localhost.
    const box = byId("copy-dialog").querySelector("textarea");
    box.value = text;
    byId("copy-dialog").showModal();
    return box.select();
  }
  byId("toast").textContent = confirmation;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), TOAST_MS);
}

const quoted = (text) => `'${String(text).replaceAll("'", "'\\''")}'`;

function curlOf(call) {
  const key = apiKey() ? ['-H "X-API-Key: $DRAWDOWN_API_KEY"'] : [];
  return [`curl ${quoted(addressOf(call))}`, ...key, ...bodyOptions(call)].join(" \\\n  ");
}

function bodyOptions({ body, file }) {
  if (!file) return ["-H 'Content-Type: application/json'", `-d ${quoted(JSON.stringify(body))}`];
  if (!body) return [`--data-binary ${quoted(`@./${file.name}`)}`];
  const trades = `trades=@${JSON.stringify(`./${file.name}`)}`;
  return [`-F ${quoted(trades)}`, `--form-string ${quoted(`request=${JSON.stringify(body)}`)}`];
}

/** `rows` are objects of single values. */
export function saveCsv(name, rows) {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  const text = lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  el("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = value.replace(FORMULA, "$1'");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Nested values under dotted paths, as flat GET names them. */
export function flattened(node, path = "") {
  if (node === null || typeof node !== "object") return { [path]: node };
  const inner = Object.entries(node).map(([name, part]) => flattened(part, path ? `${path}.${name}` : name));
  return Object.assign({}, ...inner);
}

export const codesOf = (answer) => answer.warnings.map(({ code }) => code).join(" ");
