// Starts the page. A change goes one way: control, state, request, answer, figure.

import { redrawCharts } from "./chart.js";
import { completeState } from "./defaults.js";
import { byId } from "./dom.js";
import { copy } from "./exports.js";
import { startKeyDialog } from "./key.js";
import { requote } from "./quote.js";
import { SECTIONS } from "./request.js";
import { loadSchemas } from "./schema.js";
import * as state from "./state.js";
import { startTheme } from "./theme.js";
import { showTicket, startHints } from "./ticket.js";
import { updateView } from "./views.js";
import { startDropping } from "./views/history.js";

function announce(text) {
  Object.assign(byId("banner"), { textContent: text, hidden: !text });
}

function showAll() {
  showTicket();
  requote();
  updateView();
}

function openAddress() {
  state.readAddress();
  const unknown = completeState().join(", ");
  announce(unknown && `These fields in the address do not apply, and were left out: ${unknown}.`);
  showAll();
}

function onChange(change) {
  if (change.names.some((name) => SECTIONS.includes(name.split(".")[0]))) {
    announce("");
    if (!change.inPlace) showTicket();
    requote();
  }
  updateView(change);
}

startTheme(redrawCharts);
try {
  await loadSchemas();
} catch (error) {
  announce(`${error.message} Reload the page to try again.`);
  throw error;
}
state.onChange(onChange);
addEventListener("hashchange", openAddress);
byId("copy-link").addEventListener("click", () => copy(state.address(), "Link copied"));
startKeyDialog(showAll);
startHints();
startDropping();
openAddress();
