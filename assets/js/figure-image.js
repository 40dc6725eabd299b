// A figure as an image that stands alone: on white, at a chosen size, with its legend above and its notes below.

import { Geometry } from "./axes.js";
import { forgetColours } from "./figure.js";
import { plotlyFigure } from "./plotly-view.js";

// A saved file cannot load the page's font, and text measured in one font is clipped in another.
const FONT = "Arial, Helvetica, sans-serif";
const INK = "#1c2228";
const TEXT_SIZE = 11; // pixels, or about 8 points in print
const LINE = 14;
const EDGE = 8;
const LEGEND_ROW = 19;
const LEGEND_SWATCH = 48; // what Plotly adds to the width of an entry's text, and a little to spare
const LISTED_ONE_BY_ONE = 12; // beyond this, entries that look alike are joined
const COLOUR_BAR = 76;
const LEAST_PLOT_HEIGHT = 130; // an image too low for its legend and notes is made higher
const PIXELS_PER_MM = 96 / 25.4;
const PNG_DOTS_PER_INCH = 300;
export const COMPARED = " (compared)"; // as in figures/traces.py

/** @typedef {{data: any[], layout: any}} Figure */
/** @typedef {{width: number, height: number}} Size in millimetres */

/** @param {string} text */
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** @param {string} name as Python's html.escape wrote it */
function unescaped(name) {
  /** @type {Record<string, string>} */
  const characters = { "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#x27;": "'", "&amp;": "&" };
  return name.replace(/&(lt|gt|quot|#x27|amp);/g, (entity) => characters[entity]);
}

/** @param {string} text */
function widthOf(text) {
  const context = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
  context.font = `${TEXT_SIZE}px ${FONT}`;
  return context.measureText(text).width;
}

/**
 * @param {string} text
 * @param {number} width
 */
function wrapped(text, width) {
  /** @type {string[]} */
  const lines = [];
  for (const word of text.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && widthOf(longer) <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/**
 * @template T
 * @param {() => T} work must not wait, or the page would flash
 */
function inLightTheme(work) {
  const { dataset } = document.documentElement;
  const theme = dataset.theme;
  dataset.theme = "light";
  forgetColours();
  try {
    return work();
  } finally {
    dataset.theme = theme;
    forgetColours();
  }
}

/**
 * Without what only shows where the sliders or the selection stand: a line drawn over the data, or an empty ring.
 * @param {Figure} figure
 */
function withoutCursors({ data, layout }) {
  const isRing = (/** @type {any} */ trace) => trace.marker?.color === "@none" && !trace.name && !trace.text;
  const shapes = layout.shapes.filter((/** @type {any} */ shape) => shape.layer);
  return { data: data.filter((trace) => !isRing(trace)), layout: { ...layout, shapes } };
}

/**
 * One trace for each entry of the legend, with its label.
 * @param {any[]} traces
 */
function legendEntries(traces) {
  const named = traces.filter((trace) => trace.name && !trace.z && !trace.name.endsWith(COMPARED));
  const distinct = named.filter((trace, k) => named.findIndex(({ name }) => name === trace.name) === k);
  /** @type {Map<string, any[]>} */
  const groups = new Map();
  for (const trace of distinct) {
    const look = distinct.length > LISTED_ONE_BY_ONE ? JSON.stringify([trace.line, trace.marker]) : trace.name;
    groups.set(look, [...(groups.get(look) ?? []), trace]);
  }
  return [...groups.values()].map((alike) => {
    const names = alike.map(({ name }) => unescaped(name));
    return { trace: alike[0], label: names.length > 3 ? `${names[0]} … ${names.at(-1)}` : names.join("; ") };
  });
}

/**
 * Plotly clips or scrolls a legend that does not fit, so each entry is a legend of its own, placed here.
 * @param {any[]} traces are marked with their legend
 * @param {number} width
 */
function layOutLegend(traces, width) {
  for (const trace of traces) trace.showlegend = false;
  /** @type {{legend: string, left: number, top: number}[]} */
  const places = [];
  let [left, top, height] = [0, 0, 0];
  for (const { trace, label } of legendEntries(traces)) {
    const lines = wrapped(label, width - LEGEND_SWATCH);
    const needed = LEGEND_SWATCH + Math.max(...lines.map(widthOf));
    if (left + needed > width) [left, top] = [0, height];
    const legend = `legend${places.length + 2}`;
    Object.assign(trace, { showlegend: true, name: lines.map(escaped).join("<br>"), legend });
    places.push({ legend, left, top });
    left += needed;
    height = Math.max(height, top + LEGEND_ROW + LINE * (lines.length - 1));
  }
  return { places, height };
}

/**
 * @param {any} trace whose cells are bytes that stand for values between two ends
 * @param {{title: string, low: number, high: number}} bar
 */
function addColourBar(trace, { title, low, high }) {
  trace.z = trace.z.map((/** @type {number[]} */ row) => row.map((cell) => low + ((high - low) * cell) / trace.zmax));
  const colorbar = { title: { text: escaped(title), side: "right" }, thickness: 10, x: 1, xpad: 8, ypad: 0, outlinewidth: 0.5 };
  Object.assign(trace, { zmin: low, zmax: high, showscale: true, colorbar });
}

/**
 * @param {Figure} shown
 * @param {Size} size
 * @param {string[]} notes
 */
function printable(shown, size, notes) {
  const figure = withoutCursors(shown);
  const width = Math.round(size.width * PIXELS_PER_MM);
  const hasBar = figure.data.some((trace) => trace.meta?.bar);
  const plotWidth = hasBar ? width - COLOUR_BAR : width;
  const { xaxis, yaxis } = figure.layout;

  const copies = figure.data.map((trace) => ({ ...trace }));
  const legends = layOutLegend(copies, width - 2 * EDGE);
  const lines = notes.flatMap((note) => wrapped(note, width - 2 * EDGE));
  const above = EDGE + legends.height;
  const below = lines.length ? EDGE + LINE * lines.length : 0;
  const plotHeight = Math.max(Math.round(size.height * PIXELS_PER_MM) - above - below, LEAST_PLOT_HEIGHT);
  const height = above + plotHeight + below;

  const geometry = Object.assign(new Geometry(xaxis, yaxis, plotWidth, plotHeight), { corner: figure.layout.meta.corner });
  /** @type {Figure} */
  const { data, layout } = plotlyFigure({ ...figure, data: copies }, geometry);
  figure.data.forEach((trace, k) => trace.meta?.bar && addColourBar(data[k], trace.meta.bar));
  const { l, r, t, b } = layout.margin;
  const margin = { l, r: r + width - plotWidth, t: t + above, b: b + below, autoexpand: false };
  Object.assign(layout, { width, height, margin, showlegend: true, font: { family: FONT, size: TEXT_SIZE, color: INK } });
  for (const axis of [layout.xaxis, layout.yaxis]) {
    if (xaxis.title.text) Object.assign(axis, { showline: true, linecolor: INK, ticks: "outside", ticklen: 3, ticklabelstandoff: 0 });
  }
  for (const { legend, left, top } of legends.places) {
    const place = { xref: "container", yref: "container", xanchor: "left", yanchor: "top", x: left / width, y: 1 - top / height };
    layout[legend] = { ...place, bgcolor: "rgba(0,0,0,0)", maxheight: 1 };
  }
  const underPlot = { xref: "paper", yref: "paper", x: 0, y: 0, xanchor: "left", yanchor: "top", showarrow: false, borderpad: 0 };
  lines.forEach((line, k) => layout.annotations.push({ ...underPlot, text: escaped(line), xshift: EDGE - l, yshift: -b - LINE * k }));
  return { data, layout };
}

/**
 * Plotly must have been loaded.
 * @param {Figure} figure
 * @param {Size} size
 * @param {string[]} notes
 * @param {string} format "svg" or "png"
 * @returns {Promise<{address: string, height: number}>} a data address, and the height that it came to in millimetres
 */
export async function imageOf(figure, size, notes, format) {
  const { data, layout } = inLightTheme(() => printable(figure, size, notes));
  const { width, height } = layout;
  const scale = format === "png" ? PNG_DOTS_PER_INCH / 96 : 1;
  const address = await /** @type {any} */ (window).Plotly.toImage({ data, layout }, { format, width, height, scale });
  return { address, height: height / PIXELS_PER_MM };
}

/** @param {string} address as `imageOf` gives it */
export function blobOf(address) {
  const content = address.slice(address.indexOf(",") + 1);
  if (address.startsWith("data:image/svg")) return new Blob([decodeURIComponent(content)], { type: "image/svg+xml" });
  return new Blob([Uint8Array.from(atob(content), (character) => character.charCodeAt(0))], { type: "image/png" });
}
