// @ts-nocheck
// Talks to the server: quick frames through a worker, and slow jobs one stage at a time.

import { RETRY, pause, post } from "./post.js";

const JOB_TIMEOUT = 45000;
const KEPT_RESULTS = 24;

export class FrameChannel {
  #asked = 0;
  #answered = 0;

  constructor(address, { request, receive, status }) {
    Object.assign(this, { address, request });
    this.#start(receive, status);
  }

  #start(receive, status) {
    this.worker = new Worker(new URL("frame-worker.js", import.meta.url), { type: "module" });
    this.worker.onmessage = ({ data: { reply, sent } }) => {
      status(reply.wait ?? "");
      if (reply.wait) return;
      this.#answered = sent.number;
      receive(reply, sent);
    };
    // Its script did not arrive.
    this.worker.onerror = async () => {
      await pause(RETRY);
      this.#start(receive, status);
      this.ask();
    };
  }

  get idle() {
    return this.#answered === this.#asked;
  }

  ask() {
    this.worker.postMessage({ ...this.request(), address: this.address, number: ++this.#asked });
  }
}

export class Jobs {
  #results = new Map();
  #busy = false;

  // `wanted()` gives the jobs that may run now, and the state that they belong to.
  constructor(address, { wanted, changed, status }) {
    Object.assign(this, { address, wanted, changed, status });
  }

  get idle() {
    return !this.#busy;
  }

  result(job) {
    return this.#results.get(job.name + job.key);
  }

  // Each pass is one stage of one job, so work stops soon after the user moves on. The least advanced goes first.
  async work() {
    if (this.#busy) return;
    this.#busy = true;
    try {
      for (;;) {
        const { jobs, state } = this.wanted();
        const stage = (job) => this.result(job)?.stage ?? 0;
        const open = jobs.filter((job) => !this.result(job) || this.result(job).sheet?.next);
        const job = open.sort((a, b) => stage(a) - stage(b))[0];
        if (!job) break;
        const before = this.result(job)?.sheet;
        const reply = await post(this.address, { name: job.name, state, args: before?.next ?? job.args }, JOB_TIMEOUT);
        this.status(job.name === "long-run" ? "" : (reply.wait ?? "")); // nobody asked for that one, so it waits quietly
        if (reply.wait) await pause(2 * RETRY * (1 + Math.random()));
        else this.#keep(job, { sheet: before && { ...before, next: null }, ...reply, stage: stage(job) + 1 });
      }
    } finally {
      this.#busy = false;
      this.status("");
    }
  }

  #keep(job, result) {
    this.#results.delete(job.name + job.key);
    this.#results.set(job.name + job.key, result);
    if (this.#results.size > KEPT_RESULTS) this.#results.delete(this.#results.keys().next().value);
    this.changed();
  }

  async once(name, state, args) {
    for (;;) {
      const reply = await post(this.address, { name, state, args }, JOB_TIMEOUT);
      this.status(reply.wait ?? "");
      if (!reply.wait) return reply;
      await pause(3 * RETRY);
    }
  }
}
