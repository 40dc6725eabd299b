// What must be said beside a figure once it has left the page.

import { COMPARED } from "./figure-image.js";

/** @typedef {Record<string, string>} Link */

/** @param {string} text a number in a link, which may have 17 digits */
const short = (text) => String(Number(Number(text).toPrecision(6)));

const GREEK = new Map(Object.entries({
  alpha: "α", beta: "β", gamma: "γ", delta: "δ", epsilon: "ε", eps: "ε", eta: "η", theta: "θ", kappa: "κ",
  lambda: "λ", mu: "μ", nu: "ν", rho: "ρ", sigma: "σ", tau: "τ", phi: "φ", omega: "ω",
}));

/** @param {string} name such as "mu1", which the page shows as μ₁ */
function symbol(name) {
  const [, stem = name, digits = ""] = name.match(/^([^_\d]+)_?(\d*)$/) ?? [];
  const letter = GREEK.get(stem) ?? stem;
  return letter + [...digits].map((digit) => "₀₁₂₃₄₅₆₇₈₉"[Number(digit)]).join("");
}

/**
 * The parameters or the start, as "K = 3", with spaces at which no line breaks.
 * @param {Link} link
 * @param {string} prefix "p." or "init."
 * @param {string[]} [without] fields to leave out
 */
export function valuesOf(link, prefix, without = []) {
  const fields = Object.entries(link).filter(([key]) => key.startsWith(prefix) && !without.includes(key));
  return fields.map(([key, text]) => `${symbol(key.slice(prefix.length))}\u00a0=\u00a0${short(text)}`).join(", ");
}

export const modelTitle = () => document.title.replace(/ · patchdash$/, "");

/**
 * The link holds a pinned run's parameters and start, in the order of its own.
 * @param {Link} link
 */
function comparedRuns(link) {
  const runs = [];
  if (link.pin) {
    const keys = ["p.", "init."].flatMap((prefix) => Object.keys(link).filter((key) => key.startsWith(prefix)));
    const pinned = link.pin.split("~");
    const differences = keys.flatMap((key, k) => {
      const name = key.startsWith("p.") ? symbol(key.slice(2)) : `${symbol(key.slice(5))}(0)`;
      return Number(pinned[k]) === Number(link[key]) ? [] : [`${name}\u00a0=\u00a0${short(pinned[k])} in place of ${short(link[key])}`];
    });
    runs.push(`the pinned run, with ${differences.join(", ") || "the same values"}`);
  }
  if (link.alone === "1") runs.push("each patch alone");
  if (Number(link.starts)) runs.push(`${link.starts} other starts`);
  return runs.length ? [`Faint lines: ${runs.join("; ")}`] : [];
}

/**
 * The words of the panel's legend that belong to no line or marker, and every warning that bears on the figure.
 * @param {Element} panel
 */
function remarks(panel) {
  const marked = "svg, select, button, .dot, .swatch, .glyph, .ramp";
  const words = [...panel.querySelectorAll(".legend .key:not(.hint), .legend:not(:has(.key))")].filter((key) => !key.querySelector(marked));
  const warnings = [...panel.querySelectorAll(".warning"), ...document.querySelectorAll(".headline.warning")];
  const texts = [...words, ...warnings].map((element) => element.textContent?.trim() ?? "");
  return [...new Set(texts)].filter((text) => text && !/^faint/i.test(text)); // comparedRuns says that in full
}

/**
 * The model and its values, but for those that the figure's axes run through.
 * @param {string} name
 * @param {any} figure
 * @param {Link} link
 */
function caption(name, figure, link) {
  /** @type {string[]} */
  const varied = name === "portrait" ? [] : (figure.layout.meta.click ?? []).flatMap((/** @type {any} */ target) => target.keys);
  if (name === "branch") varied.push(`p.${link["bif.x"]}`);
  const [params, start] = [valuesOf(link, "p.", varied), valuesOf(link, "init.", varied)];
  return [modelTitle(), params, start && `Start: ${start}`].filter(Boolean).join(". ");
}

/**
 * A plot's figure as it is zoomed, with the notes to print under it.
 * @param {any} plot
 * @param {Link} link
 * @param {boolean} withCaption
 */
export function standingAlone(plot, link, withCaption) {
  const { data, layout } = plot.figure;
  const ends = link[`zoom.${plot.name}`]?.split("~").map(Number);
  const zoomed = ends && { xaxis: { ...layout.xaxis, range: ends.slice(0, 2) }, yaxis: { ...layout.yaxis, range: ends.slice(2) } };
  const compares = data.some((/** @type {any} */ trace) => trace.name?.endsWith(COMPARED));
  const notes = [
    ...(compares ? comparedRuns(link) : []),
    ...remarks(plot.element.closest(".panel")),
    ...(withCaption ? [caption(plot.name, plot.figure, link)] : []),
  ];
  return { figure: { data, layout: { ...layout, ...zoomed } }, notes: notes.map((note) => note.replace(/\.?$/, ".")) };
}
