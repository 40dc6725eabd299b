// Guesses which positions of a slider the finger will pass next. Times are in milliseconds.

const MEMORY = 250; // the speed is the average over this long
const STILL = 120; // a finger that has not moved for this long has stopped
const FRAME = 1000 / 60; // a screen shows no more than one frame in this time
const SURPLUS = 1.2; // frames fetched at least for each that can be shown, since no finger moves evenly
const MOST_AT_ONCE = 32; // the server's limit
const MARGIN = 40; // how much sooner than needed the next request goes out
const BATCH = 60; // how much of the drag one request covers beyond its own round trip
const GAP = 50; // a stretch with no frame that lasts longer than this shows as a stutter
const SMOOTHING = 0.3; // how far a quick round trip lowers the estimate; a slow one raises it at once
const GROWTH = 0.5; // more frames asked for after each reply that had them all

export class LookAhead {
  /** @type {{time: number, position: number}[]} since the finger last turned */
  #moves = [];
  #roundTrip = 50;
  #allowance = MOST_AT_ONCE; // how many frames the server has time for in one reply
  #wasRefused = false; // the last reply had none of the guesses

  /** @param {number} last the slider's highest position */
  constructor(last) {
    this.last = last;
  }

  forget() {
    this.#moves = [];
  }

  /**
   * @param {number} position
   * @param {number} time
   */
  moved(position, time) {
    const [first, latest] = [this.#moves[0], this.#moves.at(-1)];
    if (latest?.position === position) return;
    if (latest && (position - latest.position) * (latest.position - first.position) < 0) this.#moves = [latest];
    this.#moves.push({ time, position });
    while (this.#moves.length > 2 && this.#moves[0].time < time - MEMORY) this.#moves.shift();
  }

  /**
   * @param {number} asked how many frames
   * @param {number} got how many came
   * @param {number} took the round trip
   */
  answered(asked, got, took) {
    this.#roundTrip = Math.max(took, this.#roundTrip + SMOOTHING * (took - this.#roundTrip));
    this.#wasRefused = asked > 1 && got === 1;
    this.#allowance = got < asked ? got : Math.min(this.#allowance + GROWTH, MOST_AT_ONCE);
  }

  /**
   * The time from which the finger counts as still, if it does not move again.
   */
  get stillAt() {
    return (this.#moves.at(-1)?.time ?? 0) + STILL;
  }

  /**
   * The positions to ask for now, the most urgent first. There are none while enough lie ready ahead.
   * @param {number} position the finger's
   * @param {number} now
   * @param {(position: number) => boolean} has whether that position's frame is at hand
   */
  plan(position, now, has) {
    const [first, latest] = [this.#moves[0], this.#moves[this.#moves.length - 1]];
    const here = has(position) ? [] : [position];
    if (this.#moves.length < 2 || now >= this.stillAt) return here;

    const direction = Math.sign(latest.position - first.position);
    const elapsed = Math.max(latest.time - first.time, FRAME);
    const speed = Math.abs(latest.position - first.position) / elapsed;
    const shownEvery = Math.max(FRAME, elapsed / (this.#moves.length - 1));
    const at = (/** @type {number} */ distance) => position + direction * Math.round(distance);
    const room = direction > 0 ? this.last - position : position;

    // Distances are in positions ahead of the finger. A request covers from its reply's arrival to the next one's.
    const arrival = Math.min(speed * this.#roundTrip, room);
    const horizon = speed * (2 * this.#roundTrip + MARGIN + BATCH);
    const widestGap = Math.ceil(speed * Math.max(GAP, (this.#roundTrip + BATCH) / this.#allowance)) + 1;
    let reach = -Infinity; // of the unbroken run of frames at hand that starts where the finger will be
    const start = Math.round(arrival) - widestGap;
    for (let distance = start; distance <= Math.min(room, Math.max(reach, start + widestGap) + widestGap); distance++) {
      if (has(at(distance))) reach = distance;
    }
    const isUnderWay = reach > -Infinity && !this.#wasRefused;
    if (isUnderWay && (reach >= room || reach > arrival + speed * MARGIN)) return [];

    const positions = isUnderWay ? [] : here;
    const from = isUnderWay ? Math.max(reach, 0.75 * arrival) : 0.75 * arrival;
    const count = Math.max(1, Math.min(Math.ceil(this.#allowance), MOST_AT_ONCE) - positions.length);
    const spacing = Math.max(1, Math.floor((speed * shownEvery) / SURPLUS), (horizon - from) / count);
    for (let k = 1; k <= count && from + (k - 1) * spacing < horizon; k++) {
      const next = at(Math.min(from + k * spacing, room));
      if (!has(next) && !positions.includes(next)) positions.push(next);
    }
    return positions;
  }
}
