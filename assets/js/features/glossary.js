// Explains a technical term while it is hovered, focused or tapped. The explanations stand hidden in the page.

const GAP = 6; // pixels between the term, its explanation and the window's edges

/**
 * @param {HTMLElement} tip
 * @param {HTMLElement} term
 */
function explain(tip, term) {
  tip.textContent = document.getElementById(`term-${term.dataset.term}`)?.textContent ?? "";
  tip.hidden = false;
  const word = term.getBoundingClientRect();
  const left = Math.min(word.left, document.documentElement.clientWidth - tip.offsetWidth - GAP);
  const fitsBelow = word.bottom + tip.offsetHeight + 2 * GAP <= innerHeight;
  tip.style.left = `${Math.max(GAP, left)}px`;
  tip.style.top = `${fitsBelow ? word.bottom + GAP : word.top - tip.offsetHeight - GAP}px`;
}

/** @param {import("../main.js").Page} page */
export function install(page) {
  const tip = Object.assign(document.createElement("div"), { id: "explanation", role: "tooltip", hidden: true });
  document.body.append(tip);
  /** @type {HTMLElement | null} */
  let explained = null;
  const show = (/** @type {HTMLElement | null} */ term) => {
    explained = term;
    if (term) explain(tip, term);
    else if (!tip.hidden) tip.hidden = true;
  };
  const follow = (/** @type {Event} */ { target }) => {
    if (target instanceof Element && target !== tip) show(target.closest("[data-term]"));
  };
  for (const type of ["pointerover", "focusin", "click"]) document.addEventListener(type, follow);
  // Focusing a term may scroll it into view, and its explanation must come along.
  document.addEventListener("scroll", ({ target }) => {
    const moved = target instanceof Node && target.contains(explained);
    if (moved) show(explained === document.activeElement ? explained : null);
  }, true);
  window.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" || !explained) return;
    show(null);
    event.stopPropagation();
  }, true);
  page.on("draw", () => explained && show(explained.isConnected ? explained : null));
}
