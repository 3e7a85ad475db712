// Calls the public API.

import { apiKey, askForKey } from "./key.js";

const MOST_RETRIES = 2;

/** Why there is no result. `errors` holds `{field, message}`; an error that is no field's has none. */
export class Refusal extends Error {
  constructor(errors) {
    super(errors.map(({ message }) => message).join(" "));
    this.errors = errors;
  }
}

/** `call` is `{route, body}`, or `{route, query, file}` for an upload. */
export const addressOf = ({ route, query }) =>
  new URL(`v1/${route}${query ? `?${new URLSearchParams(query)}` : ""}`, document.baseURI);

export async function send(call, signal, retries = MOST_RETRIES) {
  const headers = { "Content-Type": call.file ? "application/octet-stream" : "application/json" };
  if (apiKey()) headers["X-API-Key"] = apiKey();
  const request = { method: "POST", headers, body: call.file ?? JSON.stringify(call.body), signal };
  const response = await fetch(addressOf(call), request).catch(() => null);
  const answer = await response?.json().catch(() => null);
  signal.throwIfAborted();
  if (!response) throw new Refusal([{ message: "The service did not answer. Is it running?" }]);
  if (response.ok && answer) return answer;
  if (response.status === 503 && retries > 0) {
    const seconds = Number(response.headers.get("Retry-After")) || 1;
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    return send(call, signal, retries - 1);
  }
  if (response.status === 401) {
    askForKey();
    throw new Refusal([{ message: "This service needs a valid API key. Press API key, above." }]);
  }
  const detail = answer?.detail ?? `The service's answer (status ${response.status}) could not be read.`;
  const errors = answer?.errors ?? [{ message: detail }];
  // A grid's errors have their paths in its body, and the form has them as in a price request.
  throw new Refusal(
    errors.map(({ field, message }) => ({ field: field?.replace(/^request\./, ""), message })),
  );
}
