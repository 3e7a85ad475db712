// The API key, and the dialog that asks for it.

import { byId } from "./dom.js";
import { recall, remember } from "./storage.js";

const NAME = "drawdown-pricer.key";

let key = recall("sessionStorage", NAME);
// Once the dialog is declined, typing on must not bring it back at each key press.
let hasAsked = false;

export const apiKey = () => key;

export function askForKey() {
  if (!hasAsked) open(key ? "The service refused this key." : "This service needs a key.");
  hasAsked = true;
}

function open(reason) {
  Object.assign(byId("key-reason"), { textContent: reason, hidden: !reason });
  byId("key").value = key;
  byId("key-dialog").returnValue = "";
  byId("key-dialog").showModal();
}

export function startKeyDialog(onChange) {
  byId("open-key").addEventListener("click", () => open(""));
  byId("key-dialog").addEventListener("close", (event) => {
    if (event.target.returnValue !== "save") return;
    key = byId("key").value.trim();
    hasAsked = false;
    remember("sessionStorage", NAME, key);
    onChange();
  });
}
