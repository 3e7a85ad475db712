// Starts the page. A change goes one way: control, state, request, answer, figure.

import { redrawCharts } from "./chart.js";
import { completeState } from "./defaults.js";
import { byId } from "./dom.js";
import { copy } from "./exports.js";
import { startKeyDialog } from "./key.js";
import { requote } from "./quote.js";
import { PRICE_INPUTS } from "./request.js";
import { loadSchemas } from "./schema.js";
import * as state from "./state.js";
import { startTheme } from "./theme.js";
import { startHints } from "./ticket.js";
import { startDropping } from "./upload.js";
import { openView, takeFile, updateView } from "./views.js";

function announce(text) {
  Object.assign(byId("banner"), { textContent: text, hidden: !text });
}

function showAll() {
  requote();
  updateView();
}

function openAddress() {
  state.readAddress();
  const unknown = completeState().join(", ");
  announce(unknown && `These fields in the address do not apply, and were left out: ${unknown}.`);
  // Compact, the page is a price, and a view only if the address names one.
  const isCompact = state.get("compact") === "true";
  document.body.classList.toggle("compact", isCompact);
  byId("view").hidden = isCompact && !state.has("view");
  showAll();
}

/** A file is not in the address, so a view of one is left out. */
function frameMarkup() {
  const view = (!openView().upload && state.get("view")) || null;
  const source = state.address({ compact: "true", view }).replaceAll("&", "&amp;");
  return `<iframe src="${source}" title="Drawdown Pricer" width="720" height="${view ? 640 : 300}"></iframe>`;
}

function onChange(change) {
  if (change.names.some((name) => PRICE_INPUTS.includes(name.split(".")[0]))) {
    announce("");
    requote();
  }
  updateView(change);
}

state.readAddress();
startTheme(state.get("theme"), redrawCharts);
try {
  await loadSchemas();
} catch (error) {
  announce(`${error.message} Reload the page to try again.`);
  throw error;
}
state.onChange(onChange);
addEventListener("hashchange", openAddress);
byId("copy-link").addEventListener("click", () => copy(state.address(), "Link copied"));
byId("embed").addEventListener("click", () => copy(frameMarkup(), "Copied as an iframe"));
byId("expand").addEventListener("click", () => open(state.address({ compact: null }), "_blank", "noopener"));
startKeyDialog(showAll);
startHints();
startDropping(takeFile);
openAddress();
