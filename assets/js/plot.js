// @ts-nocheck
// One plot: a canvas that follows every change, over a Plotly figure that catches up at rest.

import { Geometry, heldRange } from "./axes.js";
import { drawFigure } from "./canvas.js";
import { merged, unpack } from "./figure.js";
import { CONFIG, plotlyFigure } from "./plotly-view.js";

const CLICK_SLOP = 4;
const DOUBLE_CLICK = 500; // milliseconds, the usual setting of a system
const CLICK_PAUSE = 300; // most double clicks are over by then
const PICK_RADIUS = 11;
const rounded = (value, digits = 4) => Number(value.toPrecision(digits));

export class Plot {
  figure = null;
  geometry = null;
  growing = false; // a job has more to add
  #layers = [];
  #zoom;
  #held = null;
  #lastClick = null; // where and when, and how to take it back
  #stale = false; // Plotly is behind the canvas

  constructor(element, page) {
    Object.assign(this, { element, page, name: element.dataset.plot });
    [this.graph, this.canvas, this.cursors] = ["div", "canvas", "div"].map((tag) => document.createElement(tag));
    this.cursors.className = "cursors";
    element.append(this.graph, this.canvas, this.cursors);
    this.size = [element.clientWidth, element.clientHeight];
    this.observer = new ResizeObserver(() => {
      const size = [element.clientWidth, element.clientHeight];
      if (String(size) === String(this.size)) return;
      this.size = size;
      this.paint();
      page.rest();
    });
    this.observer.observe(element);
    element.addEventListener("pointerdown", (event) => event.button === 0 && this.#press(event), true);
    element.addEventListener("pointerenter", () => this.growing && this.#stale && page.rest());
  }

  dispose() {
    this.observer.disconnect();
    window.Plotly?.purge(this.graph);
  }

  show(layers, zoom, live) {
    const same = layers.length === this.#layers.length && layers.every((layer, i) => layer === this.#layers[i]);
    if (same && zoom === this.#zoom) return;
    [this.#layers, this.#zoom, this.figure] = [layers, zoom, merged(layers)];
    this.element.closest(".panel").classList.toggle("zoomed", Boolean(zoom));
    const ends = zoom?.split("~").map(Number);
    const hold = (name, k) => {
      const [axis, before] = [this.figure.layout[name], this.#held?.[k]];
      if (ends) return { ...axis, range: ends.slice(2 * k, 2 * k + 2) };
      return live && before?.type === axis.type ? { ...axis, range: heldRange(before.range, axis.range) } : axis;
    };
    const before = JSON.stringify(this.#held);
    this.#held = this.figure && ["xaxis", "yaxis"].map(hold);
    this.paint(before === JSON.stringify(this.#held));
  }

  paint(sameAxes = false) {
    this.element.classList.toggle("blank", !this.figure);
    if (!this.figure || this.size[0] < 80 || this.size[1] < 60) return;
    if (!sameAxes || !this.geometry) {
      this.geometry = Object.assign(new Geometry(...this.#held, ...this.size), { corner: this.figure.layout.meta.corner });
    }
    drawFigure(this.canvas, this.figure, this.geometry);
    this.element.classList.toggle("turnable", Boolean(this.figure.layout.meta.rotate));
    this.element.classList.toggle("moving", true);
    this.#stale = true;
  }

  async handOver() {
    if (!this.#stale || !this.figure) return;
    // Plotly would take as long over each stage of a map as the server does, on the same cores.
    if (this.growing && !this.element.matches(":hover")) return;
    this.#stale = false;
    const first = !this.graph.on;
    await Plotly.react(this.graph, { ...plotlyFigure(this.figure, this.geometry), config: CONFIG });
    if (first) this.graph.on("plotly_relayout", (change) => /axis\.range/.test(Object.keys(change)) && this.#zoomed());
    if (!this.#stale) this.element.classList.remove("moving");
  }

  #zoomed() {
    const ends = [...this.graph.layout.xaxis.range, ...this.graph.layout.yaxis.range];
    this.page.set({ [`zoom.${this.name}`]: ends.map((end) => rounded(end, 9)).join("~") });
  }

  #press(down) {
    if (!this.figure || !this.geometry) return;
    const listening = new AbortController();
    const listen = (type, handler) => window.addEventListener(type, handler, { signal: listening.signal, capture: true });
    const keys = this.figure.layout.meta.rotate;
    const [turn, tilt] = keys?.map((key) => Number(this.page.store.state[key])) ?? [];
    let dragged = false;
    listen("pointermove", ({ clientX, clientY }) => {
      const [dx, dy] = [clientX - down.clientX, clientY - down.clientY];
      dragged ||= Math.hypot(dx, dy) > CLICK_SLOP;
      if (!keys || !dragged) return;
      const angles = [Math.round(turn + dx / 2) % 360, Math.max(-90, Math.min(90, Math.round(tilt + dy / 2)))];
      this.page.set({ [keys[0]]: angles[0], [keys[1]]: angles[1] }, true);
    });
    listen("pointercancel", () => listening.abort());
    listen("pointerup", () => {
      listening.abort();
      const box = this.element.getBoundingClientRect();
      const scale = box.width / this.element.offsetWidth; // an enlarged plot is scaled
      if (!dragged) this.#click((down.clientX - box.left) / scale, (down.clientY - box.top) / scale, down.timeStamp);
    });
  }

  // A double click undoes the zoom and nothing else. So on a zoomed plot a click waits for a second one, and a first
  // click that has already acted is taken back.
  #click(x, y, time) {
    const [last, page] = [this.#lastClick, this.page];
    this.#lastClick = null;
    if (last && time - last.time < DOUBLE_CLICK && Math.hypot(x - last.x, y - last.y) <= CLICK_SLOP) {
      clearTimeout(last.timer);
      return page.set({ ...last.before, [`zoom.${this.name}`]: null });
    }
    if (!this.figure || !this.geometry.contains(x, y)) return;
    const click = (this.#lastClick = { x, y, time });
    const changes = this.#picked(x, y) ?? this.#pointedAt(x, y);
    if (!changes) return;
    const act = () => {
      click.before = Object.fromEntries(Object.keys(changes).map((key) => [key, page.store.state[key] ?? null]));
      page.set(changes);
    };
    if (this.#zoom) click.timer = setTimeout(act, CLICK_PAUSE);
    else act();
  }

  // The coordinates go to the nearest of the figure's `click` targets.
  #pointedAt(x, y) {
    const { geometry, figure, page } = this;
    const away = ({ keys }) => Math.hypot(geometry.x(+page.store.state[keys[0]]) - x, geometry.y(+page.store.state[keys[1]]) - y);
    const [target] = [...(figure.layout.meta.click ?? [])].sort((a, b) => away(a) - away(b));
    if (!target) return null;
    const values = [geometry.x.inverse(x), geometry.y.inverse(y)];
    const allowed = (k) => rounded(target.signed[k] ? values[k] : Math.max(0, values[k]));
    return Object.fromEntries(target.keys.map((key, k) => [key, allowed(k)]));
  }

  #picked(x, y) {
    let [nearest, changes] = [PICK_RADIUS, null];
    for (const trace of this.figure.data) {
      const pick = trace.meta?.pick;
      if (!pick) continue;
      const [xs, ys] = [Array.from(unpack(trace.x), (v) => this.geometry.x(v) - x), Array.from(unpack(trace.y), (v) => this.geometry.y(v) - y)];
      for (let i = 0; i < xs.length; i++) {
        // On a line, a click between two points takes the nearer. Markers win over the line that they sit on.
        const [dx, dy] = trace.line && !Number.isNaN(xs[i + 1] + ys[i + 1]) ? [xs[i + 1] - xs[i], ys[i + 1] - ys[i]] : [0, 0];
        const share = Math.max(0, Math.min(1, -(xs[i] * dx + ys[i] * dy) / (dx * dx + dy * dy) || 0));
        const distance = Math.hypot(xs[i] + share * dx, ys[i] + share * dy) + (trace.line ? PICK_RADIUS / 2 : 0);
        if (!(distance <= nearest)) continue;
        nearest = distance;
        const values = unpack(pick.values).slice((i + Math.round(share)) * pick.keys.length);
        changes = Object.fromEntries(pick.keys.map((key, k) => [key, rounded(values[k], 7)]));
      }
    }
    return changes;
  }
}
