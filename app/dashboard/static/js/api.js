// Calls the public API.

import { apiKey, askForKey } from "./key.js";

const MOST_RETRIES = 2;
const LINES = "application/x-ndjson";

/** Why there is no result. `errors` holds `{field, message}`; an error that is no field's has none. */
export class Refusal extends Error {
  constructor(errors, status) {
    super(errors.map(({ message }) => message).join(" "));
    Object.assign(this, { errors, status });
  }
}

/** Awaits `work`. A refusal's fields are renamed to those of the controls that they came from. */
export async function renaming(rename, work) {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(
      error.errors.map(({ field, message }) => ({ field: field && (rename(field) ?? field), message })),
    );
  }
}

/** `call` is `{route, body}`, `{route, query, file}` for an upload, or `{route, body, file}` for a book. */
export const addressOf = ({ route, query }) =>
  new URL(`v1/${route}${query?.length ? `?${new URLSearchParams(query)}` : ""}`, document.baseURI);

function requestFor({ body, file, onProgress }) {
  const headers = { ...(apiKey() && { "X-API-Key": apiKey() }), ...(onProgress && { Accept: LINES }) };
  if (body && file) {
    const form = new FormData();
    form.set("trades", file);
    form.set("request", JSON.stringify(body));
    return { headers, body: form };
  }
  headers["Content-Type"] = file ? "application/octet-stream" : "application/json";
  return { headers, body: file ?? JSON.stringify(body) };
}

/** Passes on each line of progress, and returns the last line, which has `result` or `error`. */
async function outcomeOf(response, onProgress) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let [unread, last] = ["", null];
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (unread + chunk.value).split("\n");
    unread = lines.pop();
    for (const line of lines) {
      last = JSON.parse(line);
      if (last.total) onProgress(last);
    }
  }
  return last;
}

export async function send(call, signal, retries = call.retries ?? MOST_RETRIES) {
  const request = { method: "POST", ...requestFor(call), signal };
  const response = await fetch(addressOf(call), request).catch(() => null);
  const isStream = response?.headers.get("Content-Type") === LINES;
  const answer = await (isStream ? outcomeOf(response, call.onProgress) : response?.json())?.catch(
    () => null,
  );
  signal.throwIfAborted();
  if (!response) throw new Refusal([{ message: "The service did not answer. Is it running?" }]);
  const [result, problem] = isStream ? [answer?.result, answer?.error] : [response.ok && answer, answer];
  if (result) return result;
  if (response.status === 503 && retries > 0) {
    const seconds = Number(response.headers.get("Retry-After")) || 1;
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    return send(call, signal, retries - 1);
  }
  if (response.status === 401) {
    askForKey();
    throw new Refusal([{ message: "This service needs a valid API key. Press API key, above." }]);
  }
  const detail = problem?.detail ?? `The service's answer (status ${response.status}) could not be read.`;
  const errors = problem?.errors ?? [{ message: detail }];
  // A grid's errors have their paths in its body, and the form has them as in a price request.
  throw new Refusal(
    errors.map(({ field, message }) => ({ field: field?.replace(/^request\./, ""), message })),
    response.status,
  );
}
