// Small forms over the page, and what they keep in the browser.

import { patch } from "./dom.js";

const MAX_FILE_BYTES = 300000; // what fits a request

/** @typedef {[string, Record<string, string | number>, ...any[]] | string} Markup As the server's: never HTML. */

/**
 * Opens a modal dialog, which is removed when it closes.
 * @param {string} title
 * @param {Markup[]} content
 */
export function openDialog(title, content) {
  const dialog = document.createElement("dialog");
  dialog.className = "form";
  dialog.setAttribute("aria-label", title);
  const close = ["button", { type: "button", class: "close", "aria-label": "Close" }, "✕"];
  patch(dialog, [["header", {}, ["h2", {}, title], close], ...content]);
  dialog.querySelector(".close")?.addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  /** @type {HTMLElement | null} */ (dialog.querySelector("input, textarea, select"))?.focus();
  return dialog;
}

/**
 * The control with this `name` in a dialog.
 * @param {Element} dialog
 * @param {string} name
 */
export const control = (dialog, name) => /** @type {HTMLInputElement} */ (dialog.querySelector(`[name="${name}"]`));

/**
 * @param {string} label
 * @param {Markup} input
 * @returns {Markup}
 */
export const labelled = (label, input) => ["label", { class: "entry" }, ["span", {}, label], input];

/**
 * @param {string} label
 * @param {string} name
 * @param {Record<string, string | number>} [more]
 * @returns {Markup}
 */
export const button = (label, name, more = {}) => ["button", { type: "button", name, ...more }, label];

/** @type {Map<string, string>} */
const unsaved = new Map(); // where storage is denied or full, values last for this visit

/**
 * @template T
 * @param {string} key
 * @param {T} fallback
 * @returns {T}
 */
export function recall(key, fallback) {
  try {
    return JSON.parse(unsaved.get(key) ?? localStorage.getItem(`patchdash-${key}`) ?? "null") ?? fallback;
  } catch {
    return fallback;
  }
}

/**
 * @param {string} key
 * @param {unknown} value null forgets it
 * @returns {boolean} whether it will survive a reload
 */
export function remember(key, value) {
  const text = JSON.stringify(value);
  try {
    if (value === null) localStorage.removeItem(`patchdash-${key}`);
    else localStorage.setItem(`patchdash-${key}`, text);
    unsaved.delete(key);
    return true;
  } catch {
    unsaved.set(key, text);
    return false;
  }
}

/**
 * A file's bytes, as a job takes them.
 * @param {File} file
 * @returns {Promise<string>}
 */
export function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).replace(/^data:[^,]*,?/, ""));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

/**
 * Gives the file that was picked in `input` to a job. With no file, there is neither data nor a failure.
 * @param {any} page
 * @param {string} job
 * @param {HTMLInputElement} input
 * @returns {Promise<{failure?: string, data?: any}>}
 */
export async function sendFile(page, job, input) {
  const file = input.files?.[0];
  if (!file) return {};
  const content = file.size <= MAX_FILE_BYTES ? await base64Of(file) : null;
  input.value = ""; // so that the same file can be picked again
  if (content === null) return { failure: `${file.name} is too large: the page opens files of up to ${MAX_FILE_BYTES / 1000} kB.` };
  const { sheet, failure } = await page.jobs.once(job, {}, { name: file.name, content });
  return { failure, data: sheet?.data };
}
