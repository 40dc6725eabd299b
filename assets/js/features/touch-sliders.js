// A finger that lands on a slider may only want to scroll. Browsers move the thumb at once, so this holds the
// change back until the finger has gone sideways, or has lifted where it landed.

const SLOP = 8; // pixels that a finger wanders during a tap

/**
 * `held` is the position to which the browser wanted to move the thumb.
 * @typedef {{slider: HTMLInputElement, x: number, y: number, start: string, held: string | null,
 *   intent: "unknown" | "slide" | "scroll"}} Touch
 */

/** @param {Touch} touch */
function release(touch) {
  touch.intent = "slide";
  if (touch.held === null) return;
  touch.slider.value = touch.held;
  touch.slider.dispatchEvent(new Event("input", { bubbles: true }));
}

export function install() {
  /** @type {Touch | null} */
  let touch = null;
  const early = { capture: true, passive: true }; // before the page's own listeners
  window.addEventListener("pointerdown", ({ target, pointerType, clientX: x, clientY: y }) => {
    const onSlider = pointerType === "touch" && target instanceof HTMLInputElement && target.type === "range";
    touch = onSlider ? { slider: target, x, y, start: target.value, held: null, intent: "unknown" } : null;
  }, early);
  window.addEventListener("input", (event) => {
    if (!touch || event.target !== touch.slider || touch.intent === "slide") return;
    touch.held = touch.slider.value;
    touch.slider.value = touch.start;
    event.stopPropagation();
  }, early);
  window.addEventListener("pointermove", ({ clientX, clientY }) => {
    if (touch?.intent !== "unknown") return;
    const [across, down] = [Math.abs(clientX - touch.x), Math.abs(clientY - touch.y)];
    if (Math.max(across, down) < SLOP) return;
    if (across > down) release(touch);
    else touch.intent = "scroll";
  }, early);
  window.addEventListener("pointerup", () => touch?.intent === "unknown" && release(touch), early);
  for (const type of ["touchend", "touchcancel"]) window.addEventListener(type, () => (touch = null), early);
}
