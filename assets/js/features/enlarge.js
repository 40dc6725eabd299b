// For a projector: the plot that the field `enlarge` names fills the window, with the sliders beside it.
// The page is laid out small and then scaled up, so that text, lines and controls all grow together.

import { all } from "../dom.js";

const LAID_OUT = { width: 800, height: 430 }; // the least that a plot, its legend and the sliders need

/** @param {string | undefined} name */
function arrange(name) {
  const plot = name ? document.querySelector(`[data-plot="${CSS.escape(name)}"]`) : null;
  const panel = plot?.closest(".panel");
  if (!panel && !document.body.classList.contains("projecting")) return;
  for (const element of all("[data-projected]")) element.removeAttribute("data-projected");
  panel?.setAttribute("data-projected", "panel");
  for (let parent = panel?.parentElement; parent && parent.tagName !== "MAIN"; parent = parent.parentElement) {
    parent.setAttribute("data-projected", "around");
  }
  const zoom = panel ? Math.max(1, Math.min(innerWidth / LAID_OUT.width, innerHeight / LAID_OUT.height)) : 1;
  for (const each of all("[data-plot]")) each.dataset.zoom = zoom; // a canvas needs that many more pixels
  document.body.style.setProperty("--zoom", String(zoom));
  document.body.classList.toggle("projecting", Boolean(panel));
}

/** @param {import("../main.js").Page} page */
export function install(page) {
  page.actions.enlarge = ({ dataset }) => page.set({ enlarge: page.store.state.enlarge === dataset.of ? null : dataset.of });
  page.on("draw", ({ link, live }) => {
    if (live) return;
    arrange(link.enlarge);
    for (const button of all('[data-action="enlarge"]')) button.ariaPressed = String(button.dataset.of === link.enlarge);
  });
  window.addEventListener("resize", () => {
    if (!page.store.state.enlarge) return;
    arrange(page.store.state.enlarge);
    page.repaint();
  });
  // Before the menus hear it, since Escape closes an open menu first.
  document.addEventListener("keydown", ({ key }) => {
    const nothingOpen = !document.querySelector(".menu[open], dialog[open]");
    if (key === "Escape" && page.store.state.enlarge && nothingOpen) page.set({ enlarge: null });
  }, true);
}
