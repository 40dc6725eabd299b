// @ts-nocheck
// Plays the orbit in time: a cursor on the plots, and a picture of the patches with the flows between them.

import { numberText } from "./axes.js";
import { patch } from "./dom.js";
import { unpack } from "./figure.js";

const SECONDS = 24;
const [WIDTH, HEIGHT] = [250, 72];
const LONGEST_NAME = 14; // letters that fit under a patch
const shortened = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name);

// Two patches stand side by side; more lie on an ellipse.
function places(count) {
  const radius = count <= 2 ? 27 : Math.max(3, Math.min(16, 130 / count));
  const centres = Array.from({ length: count }, (_, k) => {
    const angle = Math.PI + (2 * Math.PI * k) / count;
    return count === 1 ? [WIDTH / 2, 31] : [WIDTH / 2 + 78 * Math.cos(angle), 31 + (29 - radius) * Math.sin(angle)];
  });
  return { radius, centres };
}

// A disc's area is its density, and an arrow's width its flow, each relative to the largest in the run.
function picture(data, moment) {
  const [densities, flows, time] = [unpack(data.densities), unpack(data.flows), unpack(data.times)[moment]];
  const patches = [...new Set(data.states.map((state) => state.patch))];
  const species = 1 + Math.max(...data.states.map((state) => state.species));
  const { radius, centres } = places(patches.length);
  const centreOf = (state) => centres[patches.indexOf(state.patch)];
  const paint = (state) => `var(--${state.colour.slice(1)})`;
  const rims = centres.map(([cx, cy], k) => ["circle", { cx, cy, r: radius, class: patches.length === 2 && k ? "rim second" : "rim" }]);
  const discs = data.states.map((state, i) => {
    const [[x, y], angle] = [centreOf(state), Math.PI + (2 * Math.PI * state.species) / species];
    const [reach, room] = species === 1 ? [0, 0.9] : [0.46 * radius, species === 2 ? 0.46 : 1.15 / species];
    const r = room * radius * Math.sqrt(densities[moment * data.states.length + i]);
    return ["circle", { cx: x + reach * Math.cos(angle), cy: y + reach * Math.sin(angle), r, fill: paint(state) }];
  });
  const arrows = data.links.slice(0, 200).map(([from, to], i) => {
    const state = data.states[from];
    const [[x0, y0], [x1, y1]] = [centreOf(state), centreOf(data.states[to])];
    const [start, end] = [radius * 1.15, Math.hypot(x1 - x0, y1 - y0) - radius * 1.15];
    const side = radius * (0.2 + (0.8 * (species - 1 - state.species)) / species);
    const w = radius * 0.1 * Math.sqrt(Math.max(0, flows[moment * data.links.length + i]));
    const neck = end - 3 * w;
    const d = `M${start},${-w}H${neck}V${-2 * w}L${end},0L${neck},${2 * w}V${w}H${start}Z`;
    const transform = `translate(${x0},${y0}) rotate(${(Math.atan2(y1 - y0, x1 - x0) * 180) / Math.PI}) translate(0,${-side})`;
    return ["path", { d, transform, fill: paint(state), opacity: 0.75 }];
  });
  const label = (x, text) => ["text", { x, y: HEIGHT - 2 }, text];
  const names = patches.length === 2 ? centres.map(([x], k) => label(x, shortened(data.labels[k] ?? ""))) : [];
  const clock = label(WIDTH / 2, `t = ${numberText(Number(time.toPrecision(3)))}`);
  return ["svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}` }, ...rims, ...discs, ...arrows, ...names, clock];
}

export class Playback {
  playing = false;
  #began = 0;
  #data = null;

  constructor(page) {
    this.page = page;
  }

  toggle() {
    this.playing = !this.playing;
    this.#began = performance.now();
    const step = () => {
      this.#draw();
      if (this.playing) requestAnimationFrame(step);
    };
    step();
  }

  show(data) {
    this.#data = data;
    this.playing &&= Boolean(data);
    this.#draw();
  }

  #draw() {
    const element = document.getElementById("patch-picture");
    if (!element || !this.#data) return;
    const times = unpack(this.#data.times);
    const share = ((performance.now() - this.#began) / 1000 / SECONDS) % 1;
    const moment = this.playing ? Math.floor(share * times.length) : times.length - 1;
    patch(element, [picture(this.#data, moment)]);
    for (const { figure, geometry, cursors } of this.page.plots.values()) {
      const { time, cursor = [] } = (this.playing && geometry && figure?.layout.meta) || {};
      const dots = cursor.map(([xs, ys]) => [geometry.x(unpack(xs)[moment]), geometry.y(unpack(ys)[moment]), "spot"]);
      const marks = time ? [[geometry.x(times[moment]), geometry.top, "now"]] : dots;
      const visible = marks.filter(([x, y]) => geometry.contains(x, y));
      patch(cursors, visible.map(([x, y, kind]) => ["i", { class: kind, style: `transform:translate(${x}px,${y}px)` }]));
    }
  }
}
