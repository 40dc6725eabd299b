// Keeps a keyboard user's place when a redraw replaces or hides the control that they were on.

const CONTROLS = "button, select, input, textarea, summary, [tabindex]";

/** @param {Element} element */
const isShown = (element) => element.getClientRects().length > 0;

/**
 * What makes a control the same one after a redraw.
 * @param {HTMLElement} control
 */
function identity(control) {
  const name = control.dataset.key ?? control.getAttribute("aria-label") ?? control.textContent;
  return `${control.tagName} ${control.getAttribute("type")} ${name}`;
}

/**
 * Runs `redraw`. If that loses the focus, it goes to the same control, or else to the nearest part that is left.
 * @param {() => void} redraw
 */
export function keepingFocus(redraw) {
  const before = document.activeElement;
  if (!(before instanceof HTMLElement) || !before.closest("[data-slot]")) return redraw();
  const wanted = identity(before);
  const ancestors = [];
  for (let parent = before.parentElement; parent; parent = parent.parentElement) ancestors.push(parent);
  redraw();
  const movedOnPurpose = document.activeElement !== before && document.activeElement !== document.body;
  if (movedOnPurpose || isShown(before)) return;
  const region = ancestors.find((parent) => parent.matches(".panel, [data-slot], main") && isShown(parent));
  if (!region) return;
  const controls = [.../** @type {NodeListOf<HTMLElement>} */ (region.querySelectorAll(CONTROLS))].filter(isShown);
  const isMain = (/** @type {Element} */ control) => control.matches(".primary") && before.matches(".primary");
  const successor = controls.find((control) => identity(control) === wanted) ?? controls.find(isMain);
  if (successor) return successor.focus();
  region.tabIndex = -1;
  region.focus({ preventScroll: true });
}
