// @ts-nocheck
// Ranges, ticks and pixel positions, shared by the canvas and by Plotly so that one can replace the other unseen.

export const MARGIN = { l: 58, r: 14, t: 6, b: 40 };
const HEADROOM = 0.25;
const RAISED = { "-": "⁻", ...Object.fromEntries([..."⁰¹²³⁴⁵⁶⁷⁸⁹"].entries()) };

function niceSteps([low, high], count, least = 0) {
  const rough = Math.max((high - low) / count, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const values = [];
  for (let k = Math.ceil(low / step); k * step <= high && values.length < 40; k++) values.push(k * step);
  return values;
}

export function numberText(value) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(10));
  const text = size && (size < 1e-3 || size >= 1e5) ? rounded.toExponential().replace("+", "") : String(rounded);
  return text.replaceAll("-", "−");
}

// [{value, text}], about one for each `spacing` pixels.
export function ticks({ range, type, labels }, pixels, spacing) {
  if (labels) return labels.map(([value, text]) => ({ value, text }));
  const count = Math.max(2, pixels / spacing);
  const plain = (value) => ({ value, text: numberText(value) });
  if (type !== "log") return niceSteps(range, count).map(plain);
  if (range[1] - range[0] < 1) return niceSteps(range.map((end) => 10 ** end), count).map(plain);
  if (range[1] - range[0] < count / 3) {
    const values = niceSteps([range[0] - 1, range[1]], 40, 1).flatMap((power) => [1, 2, 5].map((k) => k * 10 ** power));
    return values.filter((value) => Math.log10(value) >= range[0] && Math.log10(value) <= range[1]).map(plain);
  }
  return niceSteps(range, count, 1).map((power) =>
    Math.abs(power) < 3 ? plain(10 ** power) : { value: 10 ** power, text: "10" + [...`${power}`].map((c) => RAISED[c]).join("") },
  );
}

// While a slider moves, a range only grows, and then by more than it must: so axes hold still and lose no curve.
export function heldRange(held, needed) {
  const room = HEADROOM * (Math.max(held[1], needed[1]) - Math.min(held[0], needed[0]));
  const slack = 0.033 * (needed[1] - needed[0]); // the server's own margin around the data
  return [needed[0] + slack < held[0] ? needed[0] - room : held[0], needed[1] - slack > held[1] ? needed[1] + room : held[1]];
}

export class Geometry {
  constructor(xaxis, yaxis, width, height) {
    const margin = xaxis.title.text ? MARGIN : { l: 4, r: 4, t: 4, b: 4 };
    Object.assign(this, { xaxis, yaxis, width, height, margin, left: margin.l, top: margin.t });
    [this.right, this.bottom] = [width - margin.r, height - margin.b];
    this.x = mapping(xaxis, this.left, this.right);
    this.y = mapping(yaxis, this.bottom, this.top);
    this.xTicks = xaxis.title.text ? ticks(xaxis, this.right - this.left, 50) : [];
    this.yTicks = xaxis.title.text ? ticks(yaxis, this.bottom - this.top, 28) : [];
  }

  contains(x, y) {
    return x >= this.left && x <= this.right && y >= this.top && y <= this.bottom;
  }
}

function mapping({ range: [low, high], type }, start, end) {
  const factor = (end - start) / (high - low);
  const log = type === "log";
  const toPixel = (value, clamped = true) => {
    const along = log ? (value <= 0 ? 2 * low - high : Math.log10(value)) : value;
    const pixel = start + (along - low) * factor;
    return clamped ? Math.max(-2e4, Math.min(2e4, pixel)) : pixel;
  };
  toPixel.inverse = (pixel) => (log ? 10 ** (low + (pixel - start) / factor) : low + (pixel - start) / factor);
  return toPixel;
}
