// @ts-nocheck
// One request to the server.

const OFFLINE = "The server is not answering. Your values are kept; trying again…";
export const RETRY = 400;
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// The reply, or {wait: why} if the same request may succeed later.
export async function post(address, body, timeout) {
  try {
    const response = await fetch(address, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(timeout),
    });
    return response.status === 413 ? { failure: "This is more text than the server accepts." } : await response.json();
  } catch {
    return { wait: OFFLINE };
  }
}
