// Equations that were typed and not yet applied, kept for this tab so that a reload or a change of model loses nothing.

const STORAGE_KEY = "patchdash-drafts";
const KEPT = 8;

/** @typedef {{source: string, syntax?: string, applied?: string}} Draft */

/** @returns {[string, Draft][]} Each draft with the text that it began from, oldest first. */
function stored() {
  try {
    return JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "[]");
  } catch {
    return []; // storage may be denied inside another site's frame
  }
}

/** @param {string} original */
export function recallDraft(original) {
  return stored().find(([text]) => text === original)?.[1] ?? null;
}

/**
 * @param {string} original
 * @param {Draft | null} draft Null forgets it.
 */
export function keepDraft(original, draft) {
  const drafts = stored().filter(([text]) => text !== original);
  if (draft) drafts.push([original, draft]);
  try {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify(drafts.slice(-KEPT)));
  } catch {
    // Denied or full: the draft then lasts until the page is left.
  }
}
