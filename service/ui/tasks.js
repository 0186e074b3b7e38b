// Work that ends with the view that began it.

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Runs `work` now and then again and again. Slow work runs less often, and a hidden page does none. */
export async function repeat(signal, milliseconds, work) {
  while (!signal.aborted) {
    const started = performance.now();
    await work();
    await pause(Math.max(milliseconds, Math.min(4 * (performance.now() - started), 10 * milliseconds)));
    while (document.hidden && !signal.aborted) await pause(500);
  }
}

/** Runs one piece of work at a time: a new one aborts the one before. The outcome goes to `errors`. */
export class Latest {
  #controller;

  constructor(signal, errors) {
    this.errors = errors;
    signal.addEventListener("abort", () => this.cancel());
  }

  get busy() {
    return Boolean(this.#controller);
  }

  cancel() {
    this.#controller?.abort();
    this.#controller = null;
  }

  async run(work) {
    this.cancel();
    const controller = (this.#controller = new AbortController());
    try {
      await work(controller.signal);
      this.errors.report(null);
    } catch (error) {
      this.errors.report(error);
    } finally {
      if (this.#controller === controller) this.#controller = null;
    }
  }
}

/**
 * Runs `work` now, at intervals, and on the window's `events`. Returns the function that asks for a run.
 * What is asked for during a run is done once after it, so a burst of events neither piles up nor starves the work.
 */
export function keepFresh(signal, errors, milliseconds, events, work) {
  let running, wanted;
  async function run() {
    while (wanted && !signal.aborted) {
      wanted = false;
      await work(signal).then(() => errors.report(null), errors.report);
      if (wanted) await pause(500);
    }
    running = null;
  }
  function refresh() {
    wanted = true;
    return (running ??= run());
  }
  for (const event of events) addEventListener(event, refresh, { signal });
  repeat(signal, milliseconds, refresh);
  return refresh;
}
