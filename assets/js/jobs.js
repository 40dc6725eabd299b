// Asks for slow work one stage at a time, and keeps the results.

import { RETRY, pause, post } from "./post.js";

const TIMEOUT = 45000;
const KEPT_RESULTS = 24;

/** @typedef {{name: string, key: string, args: object}} Job */
/** @typedef {{sheet?: any, failure?: string, stage: number}} Result */

export class Jobs {
  /** @type {Map<string, Result>} */
  #results = new Map();
  #busy = false;

  /**
   * `wanted()` gives the jobs that may run now, and the state that they belong to.
   * @param {string} address
   * @param {{wanted: () => {jobs: Job[], state: object}, changed: () => void, status: (text: string) => void}} page
   */
  constructor(address, page) {
    this.address = address;
    this.page = page;
  }

  get idle() {
    return !this.#busy;
  }

  /** @param {Job} job */
  result(job) {
    return this.#results.get(job.name + job.key);
  }

  // Each pass is one stage of one job, so work stops soon after the user moves on. The least advanced goes first.
  async work() {
    if (this.#busy) return;
    this.#busy = true;
    try {
      for (;;) {
        const { jobs, state } = this.page.wanted();
        const stageOf = (/** @type {Job} */ job) => this.result(job)?.stage ?? 0;
        const open = jobs.filter((job) => !this.result(job) || this.result(job)?.sheet?.next);
        const job = open.sort((a, b) => stageOf(a) - stageOf(b))[0];
        if (!job) break;
        const [before, stage] = [this.result(job)?.sheet, stageOf(job)];
        const reply = await post(this.address, { name: job.name, state, args: before?.next ?? job.args, stage }, TIMEOUT);
        const waitsQuietly = job.name === "long-run" && !reply.compiling; // nobody asked for that one
        this.page.status(waitsQuietly ? "" : (reply.wait ?? ""));
        if (reply.wait) await pause(RETRY * (1 + Math.random()));
        else this.#keep(job, { sheet: before && { ...before, next: null }, ...reply, stage: stage + 1 });
      }
    } finally {
      this.#busy = false;
      this.page.status("");
    }
  }

  /**
   * @param {Job} job
   * @param {Result} result
   */
  #keep(job, result) {
    this.#results.delete(job.name + job.key);
    this.#results.set(job.name + job.key, result);
    const [oldest] = this.#results.keys();
    if (this.#results.size > KEPT_RESULTS) this.#results.delete(oldest);
    this.page.changed();
  }

  /**
   * A job of one stage that the user asked for, such as a download.
   * @param {string} name
   * @param {object} state
   * @param {object} args
   */
  async once(name, state, args) {
    for (;;) {
      const reply = await post(this.address, { name, state, args, stage: 0 }, TIMEOUT);
      this.page.status(reply.wait ?? "");
      if (!reply.wait) return reply;
      await pause(3 * RETRY);
    }
  }
}
