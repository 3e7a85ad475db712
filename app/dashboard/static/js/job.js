// Keeps one part of the page in step with the inputs.

import { Refusal, send } from "./api.js";

// On the way to 25%, "25" is typed. An error waits this long, in case the next key mends it.
const GRACE_MS = 350;

/** Only the newest run is ever heard from: starting one abandons the one before, wherever it has got to. */
export class Job {
  #controller = new AbortController();
  #timer;

  /** `region` is marked busy from the moment its inputs change, so an old figure never passes for new. */
  constructor(region, onRefusal) {
    this.region = region;
    this.onRefusal = onRefusal;
  }

  /** `work` is given a function that sends a call, and its signal. It starts after a rest of `delay` ms. */
  start(work, delay = 0) {
    this.stop();
    this.region.setAttribute("aria-busy", "true");
    const { signal } = this.#controller;
    this.#timer = setTimeout(async () => {
      try {
        await work((call) => send(call, signal), signal);
      } catch (error) {
        await new Promise((resolve) => setTimeout(resolve, GRACE_MS));
        if (signal.aborted) return;
        this.onRefusal(error.errors ?? [{ message: "The page failed to show this result." }]);
        if (!(error instanceof Refusal)) throw error;
      } finally {
        if (!signal.aborted) this.region.setAttribute("aria-busy", "false");
      }
    }, delay);
  }

  stop() {
    clearTimeout(this.#timer);
    this.#controller.abort();
    this.#controller = new AbortController();
    this.region.setAttribute("aria-busy", "false");
  }
}
