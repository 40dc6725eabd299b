// @ts-nocheck
// Draws a figure on a canvas in a few milliseconds, where Plotly needs a few dozen.

import { colour, unpack } from "./figure.js";

export const FONT = "Inter, system-ui, sans-serif";
const drawn = new WeakMap();
const SIDES = [[-0.9, -0.5], [0.9, 0.5]];
const OUTLINES = {
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  diamond: [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]],
  "triangle-up": [[-1.15, 0.5], [1.15, 0.5], [0, -1]],
  "triangle-down": [[-1.15, -0.5], [1.15, -0.5], [0, 1]],
  arrow: [[0, 0], [-1.9, 0.62], [-1.9, -0.62]],
};

function stroke(context, { color, width, dash = "solid" }, ...path) {
  context.strokeStyle = colour(color);
  context.lineWidth = width;
  context.setLineDash(dash === "solid" ? [] : dash.split(",").map(parseFloat));
  context.stroke(...path);
}

// Without a GPU, a long path wider than one pixel takes ten times as long as a hairline. So a slightly wider line is
// drawn as hairlines side by side.
function strokeCurve(context, path, style) {
  const ratio = context.getTransform().a;
  const spread = (style.width * ratio - 1) / 2 / ratio;
  if (style.width * ratio > 2.5) return stroke(context, style, path);
  const isFaint = context.globalAlpha < 0.5; // then one is enough
  for (const [dx, dy] of spread < 0.2 || isFaint ? [[0, 0]] : SIDES) {
    context.translate(dx * spread, dy * spread);
    stroke(context, { ...style, width: Math.min(style.width, 1 / ratio) }, path);
    context.translate(-dx * spread, -dy * spread);
  }
}

function drawLine(context, geometry, trace) {
  const [xs, ys, path] = [unpack(trace.x), unpack(trace.y), new Path2D()];
  for (let i = 0, down = false; i < xs.length; i++) {
    const x = geometry.x(xs[i]);
    const y = geometry.y(ys[i]);
    if (down && !Number.isNaN(x + y)) path.lineTo(x, y);
    else if ((down = !Number.isNaN(x + y))) path.moveTo(x, y);
  }
  if (trace.fill) {
    context.fillStyle = colour(trace.fillcolor);
    context.fill(path);
  }
  if (trace.line.width) strokeCurve(context, path, trace.line);
}

function drawMarkers(context, geometry, { marker, text, textfont, textposition, ...trace }) {
  const [xs, ys] = [unpack(trace.x), unpack(trace.y)];
  const outline = OUTLINES[marker.symbol];
  context.fillStyle = colour(marker.color);
  for (let i = 0; i < xs.length; i++) {
    const [x, y, radius] = [geometry.x(xs[i]), geometry.y(ys[i]), (marker.size[i] ?? marker.size) / 2];
    if (!radius) continue;
    if (radius < 2) {
      context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      continue;
    }
    const angle = marker.angleref ? Math.atan2(y - geometry.y(ys[i - 1]), x - geometry.x(xs[i - 1])) : 0;
    const [c, s] = [radius * Math.cos(angle), radius * Math.sin(angle)];
    context.beginPath();
    if (outline) for (const [u, v] of outline) context.lineTo(x + c * u - s * v, y + s * u + c * v);
    else context.arc(x, y, radius, 0, 2 * Math.PI);
    context.closePath();
    context.fill();
    if (marker.line.width) stroke(context, marker.line);
  }
  Object.assign(context, { fillStyle: colour(textfont?.color ?? "@muted"), textAlign: "center" });
  const lift = textposition === "top center" ? 8 + marker.size / 2 : 0;
  text?.forEach((label, i) => context.fillText(label, geometry.x(xs[i]), geometry.y(ys[i]) - lift));
}

function drawHeatmap(context, geometry, { z, x, y, zmin, zmax, colorscale }) {
  const shades = new OffscreenCanvas(256, 1).getContext("2d", { willReadFrequently: true });
  const gradient = shades.createLinearGradient(0, 0, 256, 0);
  for (const [at, name] of colorscale) gradient.addColorStop(at, colour(name));
  shades.fillStyle = gradient;
  shades.fillRect(0, 0, 256, 1);
  const palette = new Uint32Array(shades.getImageData(0, 0, 256, 1).data.buffer);
  const values = unpack(z.cells);
  const image = new ImageData(z.columns, values.length / z.columns);
  const pixels = new Uint32Array(image.data.buffer);
  values.forEach((value, i) => (pixels[i] = palette[Math.max(0, Math.min(255, Math.floor((256 * (value - zmin)) / (zmax - zmin))))]));
  const tile = new OffscreenCanvas(image.width, image.height);
  tile.getContext("2d").putImageData(image, 0, 0);
  const [xs, ys] = [unpack(x), unpack(y)];
  const [left, bottom] = [geometry.x(xs[0], false), geometry.y(ys[0], false)];
  const [right, top] = [geometry.x(xs.at(-1), false), geometry.y(ys.at(-1), false)];
  context.save();
  context.imageSmoothingEnabled = false;
  context.transform((right - left) / image.width, 0, 0, (top - bottom) / image.height, left, bottom);
  context.drawImage(tile, 0, 0);
  context.restore();
}

function drawShape(context, geometry, shape) {
  const { left, right, top, bottom } = geometry;
  const xs = shape.xref ? [left, right] : [geometry.x(shape.x0), shape.x1 === null ? right : geometry.x(shape.x1)];
  const ys = shape.yref ? [bottom, top] : [geometry.y(shape.y0), geometry.y(shape.y1)];
  if (shape.type === "rect") {
    context.fillStyle = colour(shape.fillcolor);
    context.fillRect(xs[0], ys[0], xs[1] - xs[0], ys[1] - ys[0]);
  } else segment(context, xs[0], ys[0], xs[1], ys[1], shape.line);
}

function segment(context, x0, y0, x1, y1, style) {
  context.beginPath();
  context.moveTo(x0, y0);
  context.lineTo(x1, y1);
  stroke(context, style);
}

function drawGrid(context, geometry) {
  const { left, right, top, bottom, corner } = geometry;
  context.fillStyle = colour("@panel");
  context.fillRect(left, top, right - left, bottom - top);
  context.fillStyle = colour("@grid");
  for (const { value } of geometry.xTicks) context.fillRect(Math.floor(geometry.x(value)), top, 1, bottom - top);
  for (const { value } of geometry.yTicks) context.fillRect(left, Math.floor(geometry.y(value)), right - left, 1);
  if (corner) drawCaptions(context, captions(geometry).slice(-1));
}

function drawLabels(context, geometry) {
  Object.assign(context, { fillStyle: colour("@muted"), textAlign: "center" });
  for (const { value, text } of geometry.xTicks) context.fillText(text, geometry.x(value), geometry.bottom + 11);
  context.textAlign = "right";
  for (const { value, text } of geometry.yTicks) context.fillText(text, geometry.left - 4, geometry.y(value));
  drawCaptions(context, captions(geometry));
}

function drawCaptions(context, list) {
  for (const { text, x, y, turned } of list) {
    context.save();
    Object.assign(context, { fillStyle: colour("@muted"), textAlign: "center", font: `12px ${FONT}` });
    context.translate(x, y);
    context.rotate(turned ? -Math.PI / 2 : 0);
    context.fillText(text, 0, 0);
    context.restore();
  }
}

export function captions({ xaxis, yaxis, left, right, top, bottom, corner }) {
  return [
    { text: xaxis.title.text, x: (left + right) / 2, y: bottom + 29 },
    { text: yaxis.title.text, x: 9, y: (top + bottom) / 2, turned: true },
    { text: corner, x: right - 32, y: top + 12 },
  ].filter(({ text }) => text);
}

export function drawFigure(canvas, { data, layout }, geometry) {
  const ratio = Math.min(devicePixelRatio, 2) * (Number(canvas.parentElement?.dataset.zoom) || 1); // the zoom of an enlarged plot
  const [width, height] = [Math.round(geometry.width * ratio), Math.round(geometry.height * ratio)];
  if (canvas.width !== width || canvas.height !== height) {
    Object.assign(canvas, { width, height });
    // Stretched by even a part of a pixel, it would be resampled at every frame, and blurred.
    Object.assign(canvas.style, { width: `${geometry.width}px`, height: `${geometry.height}px` });
    canvas.style.imageRendering = ratio === devicePixelRatio ? "pixelated" : "";
  }
  const context = canvas.getContext("2d", { alpha: false });
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  Object.assign(context, { fillStyle: colour("@panel"), font: `11px ${FONT}`, textBaseline: "middle", lineJoin: "bevel" });
  const isNew = drawn.get(canvas) !== geometry; // while the axes hold still, their labels need no redrawing
  drawn.set(canvas, geometry);
  if (isNew) {
    context.fillRect(0, 0, geometry.width, geometry.height);
    drawLabels(context, geometry);
  }
  context.save();
  context.beginPath();
  context.rect(geometry.left, geometry.top, geometry.right - geometry.left, geometry.bottom - geometry.top);
  context.clip();
  drawGrid(context, geometry);
  for (const shape of layout.shapes) if (shape.layer) drawShape(context, geometry, shape);
  for (const trace of data) {
    context.globalAlpha = trace.opacity ?? 1;
    (trace.z ? drawHeatmap : trace.marker ? drawMarkers : drawLine)(context, geometry, trace);
  }
  context.globalAlpha = 1;
  for (const shape of layout.shapes) if (!shape.layer) drawShape(context, geometry, shape);
  context.restore();
}
