// The Data view's table box, and the fit: run stage by stage, so that it can be stopped, and undone afterwards.

import { patch } from "../dom.js";
import { save } from "../files.js";
import { sendFile } from "../forms.js";

/** @typedef {Record<string, string>} Link */
/** @typedef {import("../forms.js").Markup} Markup */

const SETS_THE_PROBLEM = /^(model|syntax|source|tie|net\..*|data|data\..*|p\..*|init\..*)$/;

/**
 * All that a fit depends on. Its result holds while this stays the same, wherever the free values stand.
 * @param {Link} link
 */
function problemOf(link) {
  const free = link["data.free"]?.split(",") ?? [];
  const isFree = (/** @type {string} */ key) => free.some((name) => key === `p.${name}` || key === `init.${name}`);
  return JSON.stringify(Object.entries(link).filter(([key]) => SETS_THE_PROBLEM.test(key) && !isFree(key)).sort());
}

/**
 * @param {string} label
 * @param {string} action
 * @param {string} kind
 * @returns {Markup}
 */
const button = (label, action, kind = "") => ["button", { type: "button", "data-action": action, class: kind }, label];

class Fitting {
  /** @type {{problem: string, share: number, doing: string, fields?: Link} | null} */
  #running = null;
  /** @type {{problem: string, note?: string, report?: Markup, csv?: string, fields?: Link, before?: Link} | null} */
  #last = null;

  /** @param {any} page */
  constructor(page) {
    this.page = page;
  }

  async start() {
    const { page } = this;
    while (!page.frames.idle) await new Promise((resolve) => setTimeout(resolve, 20)); // a tick may be on its way
    if (this.#running || !page.store.accepted) return;
    const state = { ...page.store.accepted };
    const mine = (this.#running = { problem: problemOf(state), share: 0, doing: "Searching" });
    this.#last = null;
    this.show();
    for (let args = {}; this.#running === mine; ) {
      const { sheet, failure } = await page.jobs.once("fit", state, args);
      if (this.#running !== mine) return;
      if (failure) return this.#end({ note: failure });
      if (!sheet.next) return this.#end(sheet.data);
      Object.assign(mine, sheet.data);
      args = sheet.next;
      this.show();
    }
  }

  stop() {
    const fields = this.#running?.fields;
    this.#end({ fields, note: fields ? "Stopped. These are the best values so far; a better fit may exist." : "Stopped." });
  }

  /** @param {{note?: string, report?: Markup, csv?: string, fields?: Link}} outcome */
  #end(outcome) {
    if (!this.#running) return;
    const { state } = this.page.store;
    const before = outcome.fields && Object.fromEntries(Object.keys(outcome.fields).map((key) => [key, state[key]]));
    [this.#last, this.#running] = [{ ...outcome, problem: this.#running.problem, before }, null];
    if (outcome.fields) this.page.set(outcome.fields);
    this.show();
  }

  undo() {
    this.page.set(this.#last?.before ?? {});
    this.#last = null;
    this.show();
  }

  saveCsv() {
    save(`${this.page.store.state.model}-fit.csv`, new Blob(["\ufeff", this.#last?.csv ?? ""]));
  }

  show() {
    const [buttons, result] = [".fit-buttons", ".fit-result"].map((part) => document.querySelector(part));
    const { accepted, state } = this.page.store;
    if (!accepted || (!buttons && !this.#running)) return;
    const problem = problemOf(accepted);
    if (this.#running?.problem !== problem) this.#running = null; // the user has moved on
    if (!buttons || !result) return;
    const [running, last] = [this.#running, this.#last?.problem === problem ? this.#last : null];
    // The main button keeps its place, and with it the focus.
    const main = running ? button("Stop", "stop-fit") : button("Fit", "start-fit", "primary");
    const progress = running && ["span", { class: "progress" }, `${running.doing}…`, ["progress", { value: running.share.toFixed(2), "aria-label": running.doing }]];
    patch(buttons, [progress || (last?.before ? button("Undo", "undo-fit") : ["span", {}]), main]);
    const moved = Object.entries(last?.fields ?? {}).some(([key, text]) => Number(state[key]) !== Number(text));
    const idle = running ? "" : "Tick what may change, and press Fit. It needs no good first guess.";
    const note = last?.report && moved ? "The sliders are no longer at this fit." : (last?.note ?? (last ? "" : idle));
    result.toggleAttribute("data-moved", moved);
    patch(result, [["p", { class: last?.note ? "warning" : "note", role: "status" }, note], ...(last?.report ? [last.report] : [])]);
  }
}

/** @param {any} page */
export function install(page) {
  const fitting = new Fitting(page);
  const textBox = () => /** @type {HTMLTextAreaElement | null} */ (document.getElementById("counts-text"));
  /** @type {string | null} */
  let typed = null; // not yet in use; it outlives a redraw and a visit to another view

  /** @param {string} text */
  function useTable(text) {
    const { state } = page.store;
    const forOldColumns = Object.keys(state).filter((key) => /^(data\.column\d+|zoom\..*)$/.test(key));
    const sameHeading = text.split("\n", 1)[0] === state.data?.split("\n", 1)[0];
    const cleared = sameHeading ? {} : Object.fromEntries(forOldColumns.map((key) => [key, null]));
    page.set({ ...cleared, data: text.trim() ? text : null });
  }

  page.on("draw", (/** @type {any} */ { sheet }) => {
    const [box, table] = [textBox(), sheet.data.table];
    if (typed === table) typed = null;
    if (box && table !== undefined && box.value !== (typed ?? table)) box.value = typed ?? table;
    fitting.show();
  });
  document.addEventListener("input", (event) => {
    const box = textBox();
    if (!box || event.target !== box) return;
    typed = box.value;
    if (/** @type {InputEvent} */ (event).inputType === "insertFromPaste") useTable(typed);
  });
  document.addEventListener("change", async ({ target }) => {
    if (!(target instanceof HTMLInputElement && "countsFile" in target.dataset)) return;
    const { data, failure } = await sendFile(page, "open-counts", target);
    page.notify("download", failure ?? data?.note ?? "");
    if (!data) return;
    typed = null;
    useTable(data.text);
  });

  Object.assign(page.actions, {
    "use-table": (/** @type {HTMLElement} */ { dataset }) => {
      if (dataset.table) typed = null;
      useTable(dataset.table ?? textBox()?.value ?? "");
    },
    "tick-free": (/** @type {HTMLElement} */ { dataset: { name = "" } }) => {
      const free = new Set(page.store.state["data.free"]?.split(","));
      if (!free.delete(name)) free.add(name);
      page.set({ "data.free": [...free].join(",") || "-" });
    },
    "start-fit": () => fitting.start(),
    "stop-fit": () => fitting.stop(),
    "undo-fit": () => fitting.undo(),
    "save-fit": () => fitting.saveCsv(),
  });
}
