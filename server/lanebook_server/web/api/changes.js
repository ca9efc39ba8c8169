// Tells the page when to read again.
//
// A view is drawn from summaries, so it needs only to know that something has changed. A watch
// therefore lasts until its first event, and the next one opens before the view reads. No change
// is missed, and a burst of a million bookings costs a few reads.

import { CallError, stream } from "./calls.js";
import { session } from "./session.js";

const LEAST_PAUSE_MS = 300;
const RETRY_MS = 2000;
const CONNECT_MS = 10_000;

/**
 * @typedef {object} Follower
 * @property {() => Promise<void>} onChange Reads again.
 * @property {(error: unknown) => void} onError
 * @property {() => number} patience How many milliseconds to go without reading. The clock moves,
 *   and a watch tells of neither jobs nor, for a user, the bookings of others.
 */

/** @param {number} ms */
function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

export function waitToRetry() {
  return sleep(RETRY_MS);
}

/**
 * Reads once, and returns when it is time to read again.
 * @param {Follower} follower
 */
async function watchOnce({ onChange, patience }) {
  const ending = new AbortController();
  const opened = performance.now();
  /** @type {number | undefined} */
  let readAt;
  let pause = 0;
  const timer = setInterval(() => {
    const due = readAt === undefined ? opened + CONNECT_MS : readAt + patience();
    if (performance.now() > due) ending.abort();
  }, 250);
  try {
    for await (const reply of stream("ReservationService/Watch", {}, ending.signal)) {
      if (reply.events) break;
      if (readAt !== undefined) continue;
      readAt = Infinity;
      const began = performance.now();
      await onChange();
      readAt = performance.now();
      // A view that is slow to read leaves the server alone for longer.
      pause = 2 * (readAt - began);
    }
  } catch (error) {
    if (!ending.signal.aborted || readAt === undefined) throw error;
  } finally {
    clearInterval(timer);
  }
  await sleep((readAt ?? opened) + Math.max(pause, LEAST_PAUSE_MS) - performance.now());
}

/**
 * Runs until the caller's token is refused.
 * @param {Follower} follower
 */
export async function followChanges(follower) {
  while (session.caller) {
    // A browser has only six connections to a server, so hidden tabs give theirs up.
    while (document.hidden) await sleep(250);
    try {
      await watchOnce(follower);
    } catch (error) {
      const isOutOfWatches = error instanceof CallError && error.code === "resource_exhausted";
      if (isOutOfWatches) await follower.onChange();
      else follower.onError(error);
      await (isOutOfWatches ? sleep(follower.patience()) : waitToRetry());
    }
  }
}

/** Has the view read again now, after a change of its settings or a change that it made. */
export function readAgain() {
  document.dispatchEvent(new Event("stale"));
}

/**
 * Returns a view's `refresh`, which draws only the newest read, and only if that differs from the
 * last one. So a slow answer never replaces a later one, and selected text stays selected.
 * @template T
 * @param {() => Promise<T>} read
 * @param {(data: T) => void} draw
 */
export function refresher(read, draw) {
  let started = 0;
  let finished = 0;
  let drawn = "";
  return async () => {
    const turn = ++started;
    const data = await read();
    if (turn < finished) return;
    finished = turn;
    const text = JSON.stringify([data]);
    if (text !== drawn) draw(data);
    drawn = text;
  };
}
