// A slider reaches any value that was typed beyond its ends, so that the next nudge starts from there.

/**
 * `low` and `high` are the slider's ends, and `min` and `max` the values that the parameter allows.
 * @typedef {{low: number, high: number, log: boolean, zero: boolean, min?: number, max?: number}} Scale
 */

/** @param {number} value */
const rounded = (value) => Number(value.toPrecision(2));

/**
 * The scale itself if it holds `value`, and otherwise a wider one with room on both sides of it.
 * @param {Scale} scale
 * @param {number} value
 * @returns {Scale}
 */
export function widened(scale, value) {
  const { low, high, log, zero, min = -Infinity, max = Infinity } = scale;
  if (!Number.isFinite(2 * value) || value < min || value > max) return scale;
  if (value > high) return { ...scale, high: Math.min(max, value > 0 ? rounded(2 * value) : -low) };
  if (value >= low || (value === 0 && zero)) return scale;
  if (value > 0) return { ...scale, low: Math.max(min, rounded(value / 2)) };
  // No logarithmic scale reaches a negative value.
  if (log && value === 0) return { ...scale, zero: true };
  return { ...scale, low: Math.max(min, rounded(2 * value)), log: false, zero: false };
}
