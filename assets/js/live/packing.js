// Reads the small frames that patchdash/web/server/live/packing.py writes.

const GAP = -32768;
const HEADER_BYTES = 8;
const utf8 = new TextDecoder();

/** @typedef {{text: Uint8Array, curves: Uint8Array}} SmallFrame */

/** @param {Uint8Array<ArrayBuffer>} bytes */
async function inflated(bytes) {
  const stream = new DecompressionStream("deflate");
  const writer = stream.writable.getWriter();
  const [content] = await Promise.all([new Response(stream.readable).arrayBuffer(), writer.write(bytes), writer.close()]);
  return new Uint8Array(content);
}

/**
 * The frames of one reply, by their place in the request.
 * @param {ArrayBuffer} body
 * @returns {Promise<Map<number, SmallFrame>>}
 */
export async function readBatch(body) {
  const [header, bytes] = [new DataView(body), new Uint8Array(body)];
  const textsStart = HEADER_BYTES + header.getUint32(0, true);
  const curvesStart = textsStart + header.getUint32(4, true);
  const contents = JSON.parse(utf8.decode(bytes.subarray(HEADER_BYTES, textsStart)));
  const [texts, curves] = await Promise.all([inflated(bytes.subarray(textsStart, curvesStart)), inflated(bytes.subarray(curvesStart))]);
  const frames = new Map();
  let [textAt, curvesAt] = [0, 0];
  for (const [place, textLength, curvesLength] of contents) {
    frames.set(place, { text: texts.slice(textAt, textAt + textLength), curves: curves.slice(curvesAt, curvesAt + curvesLength) });
    textAt += textLength;
    curvesAt += curvesLength;
  }
  return frames;
}

/**
 * Sums the bends twice, whose low bytes fill the first half and whose high bytes fill the second.
 * @param {Uint8Array} curves
 */
function positionsOf(curves) {
  const positions = new Int16Array(curves.length / 2);
  for (let i = 0, last = 0, slope = 0; i < positions.length; i++) {
    const folded = curves[i] | (curves[positions.length + i] << 8);
    slope = (slope + ((folded >> 1) ^ -(folded & 1))) & 0xffff;
    positions[i] = last + slope;
    last = positions[i];
  }
  return positions;
}

/**
 * @param {{first: number, count: number, low: number, unit: number, log: boolean}} stretch
 * @param {Int16Array} positions
 */
function valuesOf({ first, count, low, unit, log }, positions) {
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    const along = positions[first + i] === GAP ? NaN : low + unit * positions[first + i];
    values[i] = log ? Math.exp(Math.LN10 * along) : along;
  }
  return values;
}

/**
 * The whole reply that a small frame stands for. Frames are kept small until they are shown.
 * @param {SmallFrame} frame
 */
export function expand({ text, curves }) {
  const [reply, positions] = [JSON.parse(utf8.decode(text)), positionsOf(curves)];
  for (const figure of Object.values(reply.sheet?.figures ?? {})) {
    for (const trace of figure.data) {
      for (const letter of ["x", "y"]) {
        if (trace[letter]?.unit) trace[letter] = { values: valuesOf(trace[letter], positions) };
      }
    }
  }
  return reply;
}
