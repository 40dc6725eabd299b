// Gets the frame for the page's state. One request is in flight, so replies cannot cross and no backlog can form.
// In a drag, frames are fetched ahead of the finger and shown as it passes them. See docs/live-path.md.

import { FrameCache } from "./live/frame-cache.js";
import { LookAhead } from "./live/look-ahead.js";
import { expand, readBatch } from "./live/packing.js";
import { RETRY, pause, post } from "./post.js";
import { STEPS, valueAt } from "./scale.js";

export { Jobs } from "./jobs.js";

const TIMEOUT = 4000; // milliseconds for a first try; each further one gets as much again, up to five times
const SOON = 100; // milliseconds between requests while the server compiles; it holds each for a while too
const SLOW = 1000; // milliseconds after which the server is asked why

/** @typedef {{keys: string[], scale: any, position: number}} Drag */
/** @typedef {{state: Record<string, string>, live: boolean, transition?: any, have: string, playing: boolean}} Request */
/** @typedef {{request: Request, number: number, drag?: Drag, track: string}} Wish */

/**
 * @param {Drag} drag
 * @param {number} position
 */
const valueOf = (drag, position) => String(valueAt(drag.scale, position));

/**
 * The request as it would be with the slider at this position.
 * @param {Request} request
 * @param {Drag} drag
 * @param {number} position
 */
function movedTo(request, drag, position) {
  return { ...request, state: { ...request.state, ...Object.fromEntries(drag.keys.map((key) => [key, valueOf(drag, position)])) } };
}

/**
 * Names all that a drag's frames depend on, apart from the dragged value.
 * @param {Request} request
 * @param {Drag} drag
 */
function trackOf({ state, have, playing }, { keys }) {
  return JSON.stringify([keys, have, playing, Object.entries(state).filter(([key]) => !keys.includes(key))]);
}

export class FrameChannel {
  #cache = new FrameCache();
  #lookAhead = new LookAhead(STEPS);
  /** @type {Wish | null} the newest */
  #wish = null;
  #asked = 0;
  #answered = 0; // the last wish whose own frame was shown
  #shown = 0; // the last wish for which any frame was shown
  /** @type {number | null} where the slider's frame on screen belongs */
  #shownAt = null;
  #busy = false;
  #timer = 0;

  /**
   * @param {string} address
   * @param {{request: () => Request, receive: (reply: any, sent: Request) => void, status: (text: string) => void}} page
   */
  constructor(address, page) {
    this.address = new URL(address, location.href);
    this.page = page;
  }

  get idle() {
    return this.#answered === this.#asked;
  }

  /** @param {Drag} [moved] given if the state changed because a slider moved */
  ask(moved) {
    const request = this.page.request();
    const drag = request.live && !request.transition ? moved : undefined;
    if (!drag || String(drag.keys) !== String(this.#wish?.drag?.keys)) {
      this.#lookAhead.forget();
      this.#shownAt = null;
    }
    this.#wish = { request, number: ++this.#asked, drag, track: drag ? trackOf(request, drag) : "" };
    if (drag) this.#lookAhead.moved(drag.position, performance.now());
    this.#showNearest();
    this.#work();
  }

  // Shows the frame nearest to the finger of those that it has passed since the last one. None is ever made up.
  #showNearest() {
    const wish = this.#wish;
    if (!wish?.drag || this.idle) return;
    const { drag, track } = wish;
    const behind = (this.#shownAt ?? drag.position) - drag.position;
    for (let distance = 0; distance < Math.max(1, Math.abs(behind)); distance++) {
      const position = drag.position + Math.sign(behind) * distance;
      const frame = this.#cache.get(track, valueOf(drag, position));
      if (frame) return this.#show(expand(frame), wish, position);
    }
  }

  /**
   * @param {any} reply
   * @param {Wish} wish
   * @param {number} [position] of the slider, in this reply
   */
  #show(reply, { request, number, drag }, position = drag?.position) {
    this.#shown = number;
    if (position === drag?.position) this.#answered = number;
    if (this.#wish?.drag) this.#shownAt = position ?? null;
    this.page.receive(reply, drag && position !== undefined ? movedTo(request, drag, position) : request);
  }

  async #work() {
    if (this.#busy) return;
    this.#busy = true;
    clearTimeout(this.#timer);
    try {
      for (let failures = 0; this.#wish; ) {
        const positions = this.#plan(this.#wish);
        if (this.#wish.drag ? !positions.length : this.idle) break;
        const { wait = "", compiling } = await this.#fetch(this.#wish, positions, TIMEOUT * Math.min(1 + failures, 5));
        this.page.status(wait);
        failures = wait ? failures + 1 : 0;
        if (wait) await pause(compiling ? SOON : RETRY * Math.min(failures, 3));
      }
    } finally {
      this.#busy = false;
    }
    // If the finger stops between two frames, it needs the one for its own value.
    if (!this.idle) this.#timer = setTimeout(() => this.#work(), Math.max(10, this.#lookAhead.stillAt - performance.now()));
  }

  /** @param {Wish} wish */
  #plan({ drag, track }) {
    if (!drag) return [];
    const has = (/** @type {number} */ position) => Boolean(this.#cache.get(track, valueOf(drag, position)));
    const positions = this.#lookAhead.plan(drag.position, performance.now(), has);
    return this.idle ? positions.filter((position) => position !== drag.position) : positions;
  }

  /**
   * One request. Gives the reason if it must be tried again.
   * @param {Wish} wish
   * @param {number[]} positions
   * @param {number} timeout
   * @returns {Promise<{wait?: string, compiling?: boolean}>}
   */
  async #fetch(wish, positions, timeout) {
    const { request, drag } = wish;
    const route = request.live && !request.transition ? "live" : "frame";
    const values = drag ? positions.map((position) => valueOf(drag, position)) : [];
    const began = performance.now();
    const reply = await this.#post(route, drag ? { ...request, keys: drag.keys, values } : request, timeout);
    if (reply.wait) return reply;
    if (!reply.bytes) {
      this.#show(reply, this.#wish?.drag && drag ? this.#wish : wish);
      this.#lookAhead.forget(); // guesses would only fail alike
      return {};
    }
    const frames = await readBatch(reply.bytes);
    if (drag) {
      this.#lookAhead.answered(positions.length, frames.size, performance.now() - began);
      for (const [place, frame] of frames) this.#cache.put(wish.track, values[place], frame);
      this.#showNearest();
    }
    // The finger may have turned or let go, but a frame for where it was is still newer than the one on screen.
    const own = !drag || positions[0] === drag.position ? frames.get(0) : undefined;
    if (own && this.#shown < wish.number) this.#show(expand(own), wish);
    return {};
  }

  /**
   * @param {string} route
   * @param {object} body
   * @param {number} timeout
   */
  async #post(route, body, timeout) {
    let [cause, isOver] = ["", false];
    const explain = async () => {
      const response = await fetch(new URL("status", this.address));
      cause = (await response.json()).wait ?? "";
      if (cause && !isOver) this.page.status(cause);
    };
    const timer = setTimeout(() => explain().catch(() => {}), SLOW);
    const reply = await post(new URL(route, this.address).href, body, timeout);
    clearTimeout(timer);
    isOver = true;
    return reply.wait && cause ? { ...reply, wait: cause } : reply;
  }
}
