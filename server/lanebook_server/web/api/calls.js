// Calls to the server, as JSON over HTTP. 64-bit integers are strings both ways.

import { session } from "./session.js";

const TIMEOUT_MS = 30_000;

export class CallError extends Error {
  /** @param {{code: string, message: string}} status */
  constructor({ code, message }) {
    super(message);
    this.code = code;
    this.isConnectionLost = code === "unavailable" || code === "deadline_exceeded";
  }
}

/** @param {unknown} error */
function asCallError(error) {
  if (error instanceof CallError) return error;
  return new CallError({ code: "unavailable", message: "The server does not answer." });
}

/** @param {string} method @param {object} request @param {AbortSignal} signal */
async function post(method, request, signal) {
  const prefix = method.startsWith("Operations/") ? "google.longrunning" : "lanebook.v1";
  const response = await fetch(`/${prefix}.${method}`, {
    method: "POST",
    headers: {
      "content-type": "application/json",
      "lanebook-namespace": session.namespace,
      ...(session.token && { authorization: `Bearer ${session.token}` }),
    },
    body: JSON.stringify(request),
    signal,
  });
  if (!response.ok) throw new CallError(await response.json());
  return response;
}

/**
 * @template {keyof Rpcs} M
 * @param {M} method
 * @param {Rpcs[M][0]} request
 * @returns {Promise<Rpcs[M][1]>}
 */
export async function call(method, request) {
  try {
    return await (await post(method, request, AbortSignal.timeout(TIMEOUT_MS))).json();
  } catch (error) {
    throw asCallError(error);
  }
}

/**
 * Yields the replies of a streaming call. Leaving the loop ends the call.
 * @template {keyof Rpcs} M
 * @param {M} method
 * @param {Rpcs[M][0]} request
 * @param {AbortSignal} [signal]
 * @returns {AsyncGenerator<Rpcs[M][1]>}
 */
export async function* stream(method, request, signal = AbortSignal.timeout(TIMEOUT_MS)) {
  const ending = new AbortController();
  try {
    const { body } = await post(method, request, AbortSignal.any([signal, ending.signal]));
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
      const lines = (unfinished + chunk.value).split("\n");
      unfinished = lines.pop() ?? "";
      for (const line of lines.filter(Boolean)) {
        const reply = JSON.parse(line);
        if (reply.error) throw new CallError(reply.error);
        yield reply;
      }
    }
  } catch (error) {
    throw asCallError(error);
  } finally {
    ending.abort();
  }
}

/**
 * Joins the pages of a list, and stops early once it has more than `most` items.
 * @template {keyof Rpcs} M
 * @template T
 * @param {M} method
 * @param {Rpcs[M][0]} request
 * @param {(page: Rpcs[M][1]) => T[] | undefined} itemsOf
 */
export async function listAll(method, request, itemsOf, most = Infinity) {
  /** @type {T[]} */
  let items = [];
  let pageToken = "";
  do {
    const page = await call(method, { ...request, pageToken });
    items = items.concat(itemsOf(page) ?? []);
    pageToken = /** @type {{nextPageToken?: string}} */ (page).nextPageToken ?? "";
  } while (pageToken && items.length <= most);
  return items;
}

/** Returns an id that makes a change safe to send twice. */
export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(8));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** @param {string} name A resource's name, such as `paths/backbone`. */
export function idOf(name) {
  return name.slice(name.indexOf("/") + 1);
}
