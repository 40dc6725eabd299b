// @ts-nocheck
// Connects every element with a `data-key` to that field of the state.

import { STEPS, positionOf, valueAt } from "./scale.js";
import { widened } from "./slider-range.js";

const TYPING_PAUSE = 600;
const SWEEP_SECONDS = 10;
const scales = new WeakMap(); // slider -> {stated: the text of its own scale, scale: that or a wider one}
const scaleOf = (slider) => scales.get(slider)?.scale ?? JSON.parse(slider.dataset.scale);
const keysOf = (slider) => [slider.dataset.key, ...(slider.dataset.tied?.split(" ") ?? [])];

// A value that came from elsewhere moves the thumb, and widens the scale if it lies beyond it.
function showSlider(slider, value) {
  const stated = slider.dataset.scale;
  const sameScale = scales.get(slider)?.stated === stated;
  if (sameScale && slider.ariaValueText === value) return;
  if (!sameScale || valueAt(scaleOf(slider), Number(slider.value)) !== Number(value)) {
    scales.set(slider, { stated, scale: widened(JSON.parse(stated), Number(value)) });
    slider.value = positionOf(scaleOf(slider), Number(value));
  }
  slider.ariaValueText = value;
  slider.style.setProperty("--share", slider.value / STEPS);
}

export class Controls {
  #typing = null; // the box whose text is ahead of the state
  #timer = 0;
  #sweep = null;
  #moved = null; // the slider that moved last

  constructor(page) {
    this.page = page;
    document.addEventListener("input", ({ target }) => this.#input(target));
    document.addEventListener("change", ({ target }) => this.#commit(target));
    document.addEventListener("focusout", ({ target }) => {
      if (target === this.#typing) this.#commit(target);
      else if (target === this.#moved && !page.store.live) page.endGesture(); // a run of arrow keys is one change
    });
    window.addEventListener("pointerdown", () => this.#sweep || this.#typing || page.endGesture());
    // A slider that is let go where it began fires no change event.
    for (const type of ["pointerup", "pointercancel"]) {
      window.addEventListener(type, () => page.store.live && !this.#sweep && page.set({}));
    }
  }

  #input(element) {
    const { key, scale } = element.dataset;
    if (key && scale) {
      this.stopSweep();
      this.#slide(element, Number(element.value));
    } else if (key && element.type === "text") {
      if (this.#sweep?.key === key) this.stopSweep();
      this.#typing = element;
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.page.type(key, element.value), TYPING_PAUSE);
    }
  }

  #slide(slider, position) {
    this.#moved = slider;
    slider.value = position;
    this.page.slide(keysOf(slider), scaleOf(slider), position);
  }

  #commit(element) {
    const { key, scale, opens, clears } = element.dataset;
    if (!key) return;
    clearTimeout(this.#timer);
    this.#typing = null;
    const cleared = Object.fromEntries(clears?.split(" ").map((other) => [other, null]) ?? []);
    const go = element.selectedOptions?.[0]?.dataset.opensState;
    if (go) this.page.go(JSON.parse(go));
    else if (opens === undefined) this.page.set(scale ? {} : { ...cleared, [key]: element.value });
    else this.page.choose({ [key]: element.value });
  }

  // Shows the state in the controls within `root`, and each refused field's text and message. Returns the messages
  // that have no place. This runs at every move of a slider, so it touches only what differs.
  show(root = document) {
    const { state, refused } = this.page.store;
    for (const element of root.querySelectorAll("[data-key]")) {
      const { key, scale } = element.dataset;
      const value = state[key] ?? "";
      if (scale) showSlider(element, value);
      else if (element !== this.#typing) {
        const text = element.type === "text" ? (refused.get(key)?.text ?? value) : (element.dataset.shown ?? value);
        if (element.value !== text) element.value = text;
      }
      const invalid = refused.has(key) && !scale ? "true" : null;
      if (element.ariaInvalid !== invalid) element.ariaInvalid = invalid;
    }
    this.showMarks(root);
    const homeless = new Map(refused);
    for (const place of root.querySelectorAll("[data-error]")) {
      const message = refused.get(place.dataset.error)?.message ?? "";
      if (place.textContent !== message) place.textContent = message;
      if (message && place.offsetParent) homeless.delete(place.dataset.error);
    }
    return [...homeless.values()].map(({ message }) => message);
  }

  showMoving() {
    this.show(this.#moved.closest("[data-parameter]") ?? document);
  }

  // The ticks that a diagram puts on a slider.
  showMarks(root = document.querySelector("aside")) {
    for (const mark of root.querySelectorAll("[data-mark]")) {
      const scale = scaleOf(mark.closest(".track").lastChild);
      const value = Number(mark.dataset.mark);
      const share = String(positionOf(scale, value) / STEPS);
      if (mark.style.getPropertyValue("--share") !== share) mark.style.setProperty("--share", share);
      const beyond = value < scale.low || value > scale.high;
      if (mark.hidden !== beyond) mark.hidden = beyond;
    }
  }

  // Runs a slider back and forth at a steady pace, however fast the server answers.
  toggleSweep(button) {
    const again = this.#sweep?.button === button;
    this.stopSweep();
    this.page.endGesture();
    if (again) return this.page.set({});
    const slider = button.closest("[data-parameter]").querySelector("[data-scale]");
    const sweep = (this.#sweep = { button, key: slider.dataset.key });
    const [began, from] = [performance.now(), Number(slider.value)];
    button.setAttribute("aria-pressed", "true");
    const step = () => {
      if (this.#sweep !== sweep) return;
      const travelled = (from + ((performance.now() - began) / 1000 / SWEEP_SECONDS) * STEPS) % (2 * STEPS);
      this.#slide(slider, Math.round(STEPS - Math.abs(STEPS - travelled)));
      requestAnimationFrame(step);
    };
    step();
  }

  stopSweep() {
    this.#sweep?.button.removeAttribute("aria-pressed");
    this.#sweep = null;
  }
}
