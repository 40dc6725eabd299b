// @ts-nocheck
// The page's state as an address, and back.

// gunicorn refuses a request line over 4094 bytes; what follows "#" never reaches it.
const LONGEST_QUERY = 1800;
const ALWAYS_IN_QUERY = ["v", "model", "view", "embed"];

const encode = (text) => encodeURIComponent(text.toWellFormed?.() ?? text).replaceAll("%2C", ",");
const join = (entries) => entries.map(([key, value]) => `${encode(key)}=${encode(value)}`).join("&");

export function toAddress(state) {
  const entries = Object.entries(state);
  const isContent = ([key, value]) => key === "source" || key === "data" || (key === "lesson" && value.startsWith("~"));
  const crowded = join(entries.filter((entry) => !isContent(entry))).length > LONGEST_QUERY;
  const isLong = (entry) => isContent(entry) || (crowded && !ALWAYS_IN_QUERY.includes(entry[0]));
  const tail = join(entries.filter(isLong));
  return `?${join(entries.filter((entry) => !isLong(entry)))}${tail && "#"}${tail}`;
}

export function fromAddress({ search, hash }) {
  // A typed 1e+3 must not turn into "1e 3".
  const parts = [search, hash].flatMap((text) => [...new URLSearchParams(text.slice(1).replace(/(\de)\+/gi, "$1%2B"))]);
  return Object.fromEntries(parts);
}

// Changing the address is slow, and Safari throws if it happens too often. So while a slider moves, it lags a little.
const PAUSE = 1500;
let timer = 0;
let pending = null;
let pushing = false; // the next address that differs is a new entry in the history

// After Back or Forward, an address that was still to be written belongs to the entry that was left.
export function cancelAddress() {
  clearTimeout(timer);
  [timer, pushing] = [0, false];
}

export function writeAddress(state, { push = false, moving = false } = {}) {
  pending = state;
  pushing ||= push;
  if (moving) {
    timer ||= setTimeout(() => writeAddress(pending), PAUSE);
    return;
  }
  clearTimeout(timer);
  timer = 0;
  const address = toAddress(state);
  try {
    if (new URL(address, location.href).href === location.href) return;
    history[pushing ? "pushState" : "replaceState"](null, "", address);
    pushing = false;
  } catch {
    writeAddress(state, { moving: true });
  }
}
