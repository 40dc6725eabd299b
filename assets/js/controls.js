// @ts-nocheck
// Connects every element with a `data-key` to that field of the state.

import { STEPS, positionOf, valueAt } from "./scale.js";

const TYPING_PAUSE = 600;
const SWEEP_SECONDS = 10;
const scaleOf = (slider) => JSON.parse(slider.dataset.scale);

export class Controls {
  #typing = null; // the box whose text is ahead of the state
  #timer = 0;
  #sweep = null;

  constructor(page) {
    this.page = page;
    document.addEventListener("input", ({ target }) => this.#input(target));
    document.addEventListener("change", ({ target }) => this.#commit(target));
    document.addEventListener("focusout", ({ target }) => target === this.#typing && this.#commit(target));
    // A slider that is let go where it began fires no change event.
    for (const type of ["pointerup", "pointercancel"]) {
      window.addEventListener(type, () => page.store.live && !this.#sweep && page.set({}));
    }
  }

  #input(element) {
    const { key, scale } = element.dataset;
    if (key && scale) {
      this.stopSweep();
      this.page.slide(key, scaleOf(element), Number(element.value));
    } else if (key && element.type === "text") {
      if (this.#sweep?.key === key) this.stopSweep();
      this.#typing = element;
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.page.set({ [key]: element.value }), TYPING_PAUSE);
    }
  }

  #commit(element) {
    const { key, scale, opens, clears } = element.dataset;
    if (!key) return;
    clearTimeout(this.#timer);
    this.#typing = null;
    const cleared = Object.fromEntries(clears?.split(" ").map((other) => [other, null]) ?? []);
    if (opens === undefined) this.page.set(scale ? {} : { ...cleared, [key]: element.value });
    else this.page.choose({ [key]: element.value });
  }

  // Shows the state in the controls within `root`, and each refused field's text and message. Returns the messages
  // that have no place. This runs at every move of a slider, so it touches only what differs.
  show(root = document) {
    const { state, refused } = this.page.store;
    for (const element of root.querySelectorAll("[data-key]")) {
      const { key, scale } = element.dataset;
      const value = state[key] ?? "";
      if (scale && element.ariaValueText !== value) {
        const range = scaleOf(element);
        if (valueAt(range, Number(element.value)) !== Number(value)) element.value = positionOf(range, Number(value));
        element.ariaValueText = value;
        element.style.setProperty("--share", element.value / STEPS);
      } else if (!scale && element !== this.#typing) {
        const text = element.type === "text" ? (refused.get(key)?.text ?? value) : (element.dataset.shown ?? value);
        if (element.value !== text) element.value = text;
      }
      const invalid = refused.has(key) && !scale ? "true" : null;
      if (element.ariaInvalid !== invalid) element.ariaInvalid = invalid;
    }
    for (const mark of root.querySelectorAll("[data-mark]")) {
      const share = String(positionOf(scaleOf(mark.closest(".track").lastChild), Number(mark.dataset.mark)) / STEPS);
      if (mark.style.getPropertyValue("--share") !== share) mark.style.setProperty("--share", share);
    }
    const homeless = new Map(refused);
    for (const place of root.querySelectorAll("[data-error]")) {
      const message = refused.get(place.dataset.error)?.message ?? "";
      if (place.textContent !== message) place.textContent = message;
      if (message && place.offsetParent) homeless.delete(place.dataset.error);
    }
    return [...homeless.values()].map(({ message }) => message);
  }

  // Runs a slider back and forth at a steady pace, however fast the server answers.
  toggleSweep(button) {
    const again = this.#sweep?.button === button;
    this.stopSweep();
    if (again) return this.page.set({});
    const slider = button.closest("[data-parameter]").querySelector("[data-scale]");
    const sweep = (this.#sweep = { button, key: slider.dataset.key });
    const [began, from] = [performance.now(), Number(slider.value)];
    button.setAttribute("aria-pressed", "true");
    const step = () => {
      if (this.#sweep !== sweep) return;
      const travelled = (from + ((performance.now() - began) / 1000 / SWEEP_SECONDS) * STEPS) % (2 * STEPS);
      this.page.slide(sweep.key, scaleOf(slider), Math.round(STEPS - Math.abs(STEPS - travelled)));
      requestAnimationFrame(step);
    };
    step();
  }

  stopSweep() {
    this.#sweep?.button.removeAttribute("aria-pressed");
    this.#sweep = null;
  }
}
