// @ts-nocheck
// Slider positions and the values that they stand for.

export const STEPS = 400;
const ZERO_STEPS = 6; // the left end of a log slider that means exactly 0

export function valueAt({ low, high, log, zero }, position) {
  if (log) {
    const first = zero ? ZERO_STEPS : 0;
    if (position < first) return 0;
    return Number((low * (high / low) ** ((position - first) / (STEPS - first))).toPrecision(3));
  }
  if (position <= 0 || position >= STEPS) return position <= 0 ? low : high;
  const unit = 10 ** Math.floor(Math.log10((high - low) / STEPS));
  return Number((Math.round((low + ((high - low) * position) / STEPS) / unit) * unit).toPrecision(12));
}

export function positionOf({ low, high, log, zero }, value) {
  const first = log && zero ? ZERO_STEPS : 0;
  if (log && value <= 0) return 0;
  const share = log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
  return first + (STEPS - first) * Math.min(1, Math.max(0, share));
}
