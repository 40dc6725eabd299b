// Guesses which positions of a slider the finger will pass next. Times are in milliseconds.

const MEMORY = 250; // the speed is the average over this long
const STILL = 120; // a finger that has not moved for this long has stopped
const FRAME = 1000 / 60; // a screen shows no more than one frame in this time
const SURPLUS = 1.2; // frames fetched for each that can be shown, since no finger moves evenly
const MOST_AT_ONCE = 32; // the server's limit
const MARGIN = 30; // how much sooner than needed the next request goes out
const BATCH = 90; // how much of the drag one request covers beyond its own round trip
const SMOOTHING = 0.3; // the weight of the latest round trip in the average

export class LookAhead {
  /** @type {{time: number, position: number}[]} since the finger last turned */
  #moves = [];
  #roundTrip = 50;
  #serverInterval = 0; // the time for each frame when the server is what limits us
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
    this.#roundTrip += SMOOTHING * (took - this.#roundTrip);
    this.#wasRefused = asked > 1 && got === 1;
    this.#serverInterval = got < asked ? took / got : this.#serverInterval * (1 - SMOOTHING);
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
    const spacing = Math.max(1, speed * Math.max(shownEvery / SURPLUS, this.#serverInterval));
    const widestGap = Math.ceil(2 * spacing);
    const at = (/** @type {number} */ distance) => position + direction * Math.round(distance);
    const room = direction > 0 ? this.last - position : position;

    // How far ahead the frames at hand reach with no gap that would show, from where a new one could arrive in time.
    const arrival = Math.min(Math.round(speed * this.#roundTrip), room);
    let reach = -Infinity;
    for (let distance = arrival - widestGap; distance <= Math.min(room, Math.max(reach, arrival - widestGap) + 2 * widestGap); distance++) {
      if (has(at(distance))) reach = distance;
    }
    const isUnderWay = reach > -Infinity && !this.#wasRefused;
    const positions = isUnderWay ? [] : here;
    if (reach >= room || reach > speed * (1.25 * this.#roundTrip + MARGIN)) return positions;

    const from = Math.max(reach + spacing, 0.75 * arrival, 1);
    const to = Math.max(speed * (2.25 * this.#roundTrip + BATCH), from);
    for (let distance = from; distance <= to && positions.length < MOST_AT_ONCE; distance += spacing) {
      const next = at(Math.min(distance, room));
      if (!has(next) && !positions.includes(next)) positions.push(next);
    }
    return positions;
  }
}
