// One request to the server.

const OFFLINE = "The server is not answering. Your values are kept; trying again…";
const SLOW = "The server is taking a long time. Your values are kept; still trying…";
export const RETRY = 400;

// The server shares its time fairly among names like this one. It is made anew each time the page loads.
const VISITOR = Math.random().toString(36).slice(2);

/** @param {number} milliseconds */
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/**
 * The reply, or {wait: why} if the same request may succeed later. A reply that is not JSON comes as {bytes}.
 * @param {string} address
 * @param {object} body
 * @param {number} timeout in milliseconds
 * @returns {Promise<any>}
 */
export async function post(address, body, timeout) {
  try {
    const response = await fetch(address, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ ...body, visitor: VISITOR }),
      signal: AbortSignal.timeout(timeout),
    });
    if (response.status === 413) return { failure: "This is more text than the server accepts." };
    const isBinary = response.ok && response.headers.get("Content-Type") === "application/octet-stream";
    return isBinary ? { bytes: await response.arrayBuffer() } : await response.json();
  } catch (error) {
    return { wait: error instanceof DOMException && error.name === "TimeoutError" ? SLOW : OFFLINE };
  }
}
