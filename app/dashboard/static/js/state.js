// Everything that is chosen or typed, as text by name. It lives in the address, so a view can be shared.

const values = new Map();
const listeners = [];
// Browsers limit how often the address may change.
const SAVE_AFTER_MS = 250;
let saving;

export const get = (name) => values.get(name) ?? "";

export const has = (name) => values.has(name);

/** The entries at `path` or inside it. */
export const under = (path) => [...values].filter(([name]) => isWithin(name, path));

/** Other texts, readable as the state is. */
export function viewOf(texts) {
  const entries = Object.entries(texts);
  return {
    get: (name) => texts[name] ?? "",
    under: (path) => entries.filter(([name]) => isWithin(name, path)),
  };
}

export const isWithin = (name, path) => `${name}.`.startsWith(`${path}.`);

/** The changes that remove `path` and all inside it. */
export const removalOf = (path) => Object.fromEntries(under(path).map(([name]) => [name, null]));

/** Null removes a name. `inPlace` says that its control already shows the change, and need not be rebuilt. */
export function set(changes, { inPlace = false } = {}) {
  settle(changes);
  listeners.forEach((listener) => listener({ names: Object.keys(changes), inPlace }));
}

/** As `set`, for a change that alters no result. */
export function settle(changes) {
  for (const [name, text] of Object.entries(changes)) {
    if (text === null) values.delete(name);
    else values.set(name, text);
  }
  clearTimeout(saving);
  saving = setTimeout(() => history.replaceState(null, "", address()), SAVE_AFTER_MS);
}

export const onChange = (listener) => listeners.push(listener);

/** The address of this view, or of one with some `changes`. */
export function address(changes = {}) {
  const entries = [...new Map([...values, ...Object.entries(changes)])].filter(([, text]) => text !== null);
  const query = String(new URLSearchParams(entries)).replaceAll("%2C", ",");
  return `${location.origin}${location.pathname}#${query}`;
}

/** A flat GET's query is read too, so its address opens here once `/v1/price` is cut from it. */
export function readAddress() {
  clearTimeout(saving);
  values.clear();
  for (const [name, text] of new URLSearchParams(location.hash.slice(1) || location.search)) {
    const isLog = name.endsWith(".log");
    if (name !== "api_key") values.set(isLog ? name.slice(0, -4) : name, isLog ? `log ${text}` : text);
  }
}
