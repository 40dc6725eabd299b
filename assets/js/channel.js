// Talks to the server: one frame in flight with the newest state next, and slow jobs one at a time.

const FRAME_TIMEOUT = 4000;
const JOB_TIMEOUT = 45000;
const RETRY = 400;
const KEPT_RESULTS = 24;
const OFFLINE = "The server is not answering. Your values are kept; trying again…";

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// The reply, or {wait: why} if the same request may succeed later.
async function post(address, body, timeout) {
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

export class FrameChannel {
  #busy = false;
  #wanted = false;

  constructor(address, { request, receive, status }) {
    Object.assign(this, { address, request, receive, status });
  }

  get idle() {
    return !this.#busy;
  }

  // Requests never overlap, so replies cannot arrive out of order and no backlog can form.
  async ask() {
    this.#wanted = true;
    if (this.#busy) return;
    this.#busy = true;
    try {
      for (let failures = 0; this.#wanted; ) {
        this.#wanted = false;
        const sent = this.request();
        const reply = await post(this.address, sent, FRAME_TIMEOUT * Math.min(1 + failures, 5));
        this.status(reply.wait ?? "");
        failures = reply.wait ? failures + 1 : 0;
        if (reply.wait) {
          this.#wanted = true;
          await pause(RETRY * Math.min(failures, 3));
        } else this.receive(reply, sent);
      }
    } finally {
      this.#busy = false;
    }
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
        this.status(reply.wait ?? "");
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
