// The small frames that the page has fetched, whether or not it has shown them.

/** @typedef {import("./packing.js").SmallFrame} SmallFrame */

const CAPACITY = 24e6; // bytes: every position of a slider or two, which a phone can spare

/** @param {SmallFrame} frame */
const sizeOf = ({ text, curves }) => text.length + curves.length;

// Frames belong to a track: everything that they depend on but the dragged value. The oldest track is emptied first.
export class FrameCache {
  /** @type {Map<string, Map<string, SmallFrame>>} */
  #tracks = new Map();
  bytes = 0;

  constructor(capacity = CAPACITY) {
    this.capacity = capacity;
  }

  /**
   * @param {string} track
   * @param {string} value
   */
  get(track, value) {
    return this.#tracks.get(track)?.get(value);
  }

  /**
   * @param {string} track
   * @param {string} value
   * @param {SmallFrame} frame
   */
  put(track, value, frame) {
    const frames = this.#tracks.get(track) ?? new Map();
    this.#tracks.delete(track);
    this.#tracks.set(track, frames);
    if (frames.has(value)) return;
    frames.set(value, frame);
    this.bytes += sizeOf(frame);
    for (const [name, oldest] of this.#tracks) {
      for (const [key, old] of oldest) {
        if (this.bytes <= this.capacity) return;
        oldest.delete(key);
        this.bytes -= sizeOf(old);
      }
      this.#tracks.delete(name);
    }
  }
}
