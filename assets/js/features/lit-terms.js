// Lights the terms of the equations in which a parameter stands, while its slider is touched, hovered or focused.

import { all } from "../dom.js";

/** @param {EventTarget | null} element */
function parameterAt(element) {
  return element instanceof Element ? (element.closest("[data-parameter]")?.getAttribute("data-parameter") ?? "") : "";
}

/** @param {string} name Empty lights nothing. */
function light(name) {
  for (const term of all("[data-uses]")) term.classList.toggle("lit", term.getAttribute("data-uses").split(" ").includes(name) && name !== "");
  // On a small screen only the first equations show. This scrolls their list, and never the page.
  const first = document.querySelector(".equation-list .lit");
  const list = first?.closest('[data-slot="equations"]');
  if (!first || !list) return;
  const [term, frame] = [first.getBoundingClientRect(), list.getBoundingClientRect()];
  if (term.top < frame.top || term.bottom > frame.bottom) list.scrollTop += term.top - frame.top;
}

/** @param {import("../main.js").Page} page */
export function install(page) {
  let lit = "";
  const follow = (/** @type {Event} */ { target }) => {
    const name = parameterAt(target) || parameterAt(document.activeElement);
    if (name !== lit) light(name);
    lit = name;
  };
  for (const type of ["pointerover", "focusin"]) document.addEventListener(type, follow);
  page.on("ready", () => lit && light(lit)); // the equations may have been drawn afresh
}
