// Puts each error at its field.

import { notice } from "./dom.js";
import { isWithin } from "./state.js";

const bySource = new Map();

/** Replaces the errors from `source`, and returns the notices that explain its missing result. */
export function report(source, errors) {
  bySource.set(source, errors);
  showErrors();
  return errors.map(({ field, message }) => {
    const label = placeOf(field)?.dataset.label ?? field;
    return notice("error", label ? `${label}: ${message}` : message);
  });
}

export function showErrors() {
  const messages = new Map();
  for (const { field, message } of [...bySource.values()].flat()) {
    const place = placeOf(field);
    if (!messages.has(place)) messages.set(place, message);
  }
  for (const place of document.querySelectorAll("[data-path]")) {
    const message = messages.get(place) ?? "";
    place.querySelector(":scope > .field-error").textContent = message;
    place
      .querySelector(":scope > :is(input:not([type=range]), select)")
      ?.setAttribute("aria-invalid", !!message);
    if (message) place.closest("details")?.setAttribute("open", "");
  }
}

/** The innermost control or group that holds `field`. */
function placeOf(field) {
  return [...document.querySelectorAll("[data-path]")].findLast((place) =>
    isWithin(field, place.dataset.path),
  );
}
