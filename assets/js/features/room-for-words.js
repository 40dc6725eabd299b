// The headline and the legends have fixed heights, so that no plot jumps while a slider moves. Where their words do
// not fit, this gives them more room at rest, and keeps it until the view, the model or the window changes.

import { all } from "../dom.js";

// Pixels. Anything longer scrolls, or it would leave no room for the plots.
const TALLEST_HEADLINE = 130;
const TALLEST_LEGEND = 72;
const HEADLINE_MARGIN = 8;

/**
 * A hint such as "Click to start there" is worth no line of its own.
 * @param {HTMLElement} legend
 */
function neededHeight(legend) {
  const keys = /** @type {HTMLElement[]} */ ([...legend.querySelectorAll(".key:not(.hint)")]);
  return Math.max(0, ...keys.map((key) => key.offsetTop + key.offsetHeight - legend.offsetTop));
}

/** @param {HTMLElement} stage */
function makeRoom(stage) {
  const words = stage.querySelector(".words");
  if (words && words.scrollHeight > words.clientHeight + 1) {
    stage.style.setProperty("--words", `${Math.min(words.scrollHeight + HEADLINE_MARGIN, TALLEST_HEADLINE)}px`);
  }
  for (const legend of all(".legend")) {
    const needed = neededHeight(legend);
    if (needed > legend.clientHeight + 1) legend.style.minHeight = `${Math.min(needed, TALLEST_LEGEND)}px`;
  }
}

/** @param {import("../main.js").Page} page */
export function install(page) {
  const stage = /** @type {HTMLElement} */ (document.getElementById("stage"));
  const measureAfresh = () => {
    stage.style.removeProperty("--words");
    for (const legend of all(".legend")) legend.style.minHeight = "";
    makeRoom(stage);
  };
  let measuredFor = "";
  page.on("draw", ({ link, live }) => {
    if (live) return;
    const layout = [link.view, link.model, link.source, link.enlarge].join();
    if (layout === measuredFor) makeRoom(stage);
    else measureAfresh();
    measuredFor = layout;
  });
  window.addEventListener("resize", measureAfresh);
}
