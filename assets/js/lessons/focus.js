// Shows only the plots and sliders that a step is about. The rules are in 7-lessons.css.

/** @param {string | undefined} names */
export const listed = (names) => names?.split(" ").filter(Boolean) ?? [];

/**
 * Marks `chosen`, and the elements between them and `root`. With none chosen, everything shows.
 * @param {HTMLElement} root
 * @param {HTMLElement[]} chosen
 */
function narrow(root, chosen) {
  /** @type {Map<Element, string>} */
  const wanted = new Map();
  for (const element of chosen) {
    wanted.set(element, "shown");
    for (let outer = element.parentElement; outer && outer !== root; outer = outer.parentElement) wanted.set(outer, "holder");
  }
  for (const element of root.querySelectorAll("[data-focus]")) if (!wanted.has(element)) element.removeAttribute("data-focus");
  for (const [element, role] of wanted) if (element.getAttribute("data-focus") !== role) element.setAttribute("data-focus", role);
  root.toggleAttribute("data-narrowed", chosen.length > 0);
}

/**
 * @param {HTMLElement} root
 * @param {string} selector
 * @param {string} attribute
 * @param {string[]} names
 */
function named(root, selector, attribute, names) {
  const elements = /** @type {HTMLElement[]} */ ([...root.querySelectorAll(selector)]);
  return names.flatMap((name) => elements.find((element) => element.getAttribute(attribute) === name) ?? []);
}

/**
 * @param {string[]} plots
 * @param {string[]} sliders
 */
export function focusOn(plots, sliders) {
  const [stage, controls] = /** @type {HTMLElement[]} */ (["#stage", '[data-slot="controls"]'].map((part) => document.querySelector(part)));
  const panels = named(stage, ".panel", "key", plots);
  panels.forEach((panel, k) => panel.style.setProperty("--place", String(k)));
  stage.style.setProperty("--panels", String(panels.length));
  // Why a run ended early must never be hidden, nor what a view has marked as essential.
  const always = /** @type {HTMLElement[]} */ ([...stage.querySelectorAll(".headline.warning, [data-essential]")]);
  narrow(stage, panels.length ? [...panels, ...always] : []);
  narrow(controls, named(controls, "[data-parameter]", "data-parameter", sliders));
}
