// @ts-nocheck
// The page: state in, sheets out.

import { applyTheme, listenForActions } from "./actions.js";
import { FrameChannel, Jobs } from "./channel.js";
import { Controls } from "./controls.js";
import { all, fillSlots } from "./dom.js";
import { Editor } from "./editor.js";
import { forgetColours } from "./figure.js";
import { keepingFocus } from "./focus.js";
import { cancelAddress, fromAddress, writeAddress } from "./link.js";
import { Notices } from "./notices.js";
import { Playback } from "./playback.js";
import { Plot } from "./plot.js";
import { loadPlotly } from "./plotly-view.js";
import { valueAt } from "./scale.js";
import { Store } from "./store.js";

const REST = 60; // milliseconds of quiet before Plotly and the jobs start
const KEPT_MARKS = 20000;
const DESCRIBES_MODEL = /^(model|syntax|source|net\..*)$/;
const HOLDS_VALUE = /^(t_end|p\..*|init\..*)$/;
const DESCRIBES_CASE = /^(v|lesson|step|preset|tie)$/;
const HOLDS_COUNTS = /^data(\..*)?$/; // the user's own table, which outlives any change of model
const DESCRIBES_FRAME = /^(embed|sliders|plots)$/;
const NAMES_STATES = /^(pin|eq|series|space|mode|alone|portrait.*|zoom\..*)$/; // these may mean nothing in another model
const PLOTS_OF = { scale: ["series"], bif: ["diagram", "branch"], basin: ["map"] };
const only = (state, ...patterns) => Object.fromEntries(Object.entries(state).filter(([key]) => patterns.some((p) => p.test(key))));

/**
 * What has just been drawn: the state, the frame's sheet, the sheets of its jobs, and whether a control is moving.
 * @typedef {{link: Record<string, string>, sheet: any, extras: any[], live: boolean}} Drawn
 */

export class Page {
  store = new Store();
  plots = new Map();
  /** @type {Record<string, (button: any) => unknown>} What each `data-action` does; features add their own. */
  actions = {};
  #listeners = { draw: [], ready: [] };
  #notices = new Notices();
  #frame = null; // the last reply that could be shown
  #drawn = null;
  #fresh = false;
  #fixed = {};
  #model = "";
  #text = "";
  #viewSettings = {};
  #newEntry = false; // the next address is a new entry in the browser's history
  #gesture = null; // the field that is being dragged or typed; its changes share one entry
  #drawing = 0;
  #resting = 0;
  #marks = 0;

  constructor(prefix) {
    this.controls = new Controls(this);
    this.editor = new Editor(this);
    this.playback = new Playback(this);
    this.frames = new FrameChannel(`${prefix}api/frame`, {
      request: () => ({ ...this.store.request(), have: this.#model, playing: this.playback.playing }),
      receive: (reply, sent) => this.#receive(reply, sent),
      status: (text) => this.notify("connection", text),
    });
    this.jobs = new Jobs(`${prefix}api/job`, {
      wanted: () => ({ jobs: this.#atRest && !this.#notices.has("failure") ? this.#frame.sheet.jobs : [], state: this.#frame?.link }),
      changed: () => this.#redraw(),
      status: (text) => this.notify("queue", text),
    });
  }

  get #atRest() {
    return this.#frame && this.frames.idle && !this.store.live;
  }

  /**
   * "draw" follows every redraw, so keep it cheap while `live`. "ready" comes when all the jobs are done too.
   * @param {"draw" | "ready"} event
   * @param {(drawn: Drawn) => unknown} listener
   */
  on(event, listener) {
    this.#listeners[event].push(listener);
  }

  // Changes some fields; null removes one. `live` says that more changes are on their way.
  set(changes, live = false) {
    const keys = Object.keys(changes);
    if (keys.some((key) => DESCRIBES_MODEL.test(key))) return this.changeModel(changes, "edit");
    if (keys.length) this.#continueGesture(keys);
    if (keys.length && !live) this.endGesture();
    this.#change(changes, live);
  }

  // Text from a box that is still being typed in.
  type(key, text) {
    if (DESCRIBES_MODEL.test(key)) return this.set({ [key]: text });
    this.#continueGesture([key]);
    this.#change({ [key]: text }, false);
  }

  // Several keys move together when parameters are tied.
  slide(keys, scale, position) {
    const value = valueAt(scale, position);
    this.#continueGesture(keys);
    this.#change(Object.fromEntries(keys.map((key) => [key, value])), true, { keys, scale, position });
  }

  // Back undoes a whole drag at once. An embedded page leaves Back to its host.
  #continueGesture(keys) {
    const undoable = keys.some((key) => HOLDS_VALUE.test(key) || key === "tie") && this.store.state.embed !== "1";
    if (undoable && this.#gesture !== keys[0]) this.#newEntry = true;
    this.#gesture = keys[0];
  }

  endGesture() {
    this.#gesture = null;
  }

  // `kind` is "edit", or "file" if the new model brings its own values.
  changeModel(changes, kind) {
    const stale = Object.keys(only(this.store.state, NAMES_STATES)).map((key) => [key, null]);
    this.store.begin(kind);
    this.#newEntry = "source" in changes; // so that Back undoes an edit
    this.#change({ ...Object.fromEntries(stale), ...changes }, false);
  }

  #change(changes, live, drag) {
    // A zoom belongs to the axes on which it was made.
    for (const key of live ? [] : Object.keys(changes)) {
      const group = key.split(".")[0];
      for (const plot of PLOTS_OF[group] ?? [group]) if (this.plots.has(plot)) this.store.set({ [`zoom.${plot}`]: null });
    }
    this.store.set(changes, live);
    if (drag) this.controls.showMoving();
    else this.#showControls();
    this.rest();
    this.frames.ask(drag);
  }

  /**
   * Opens a whole new state, as a new entry in the browser's history unless it came from there.
   * @param {Record<string, string>} state
   * @param {"link" | "choice" | null} transition
   */
  go(state, transition = null) {
    const [fromLink, before] = [transition === "link", this.store.state];
    const samePlace = fromLink && ["view", "model", "step"].every((key) => state[key] === before[key]);
    this.controls.stopSweep();
    this.endGesture();
    this.store.open(fromLink ? state : { ...only(before, DESCRIBES_FRAME), ...state }, transition);
    this.#newEntry = !fromLink;
    if (!samePlace) document.querySelector("main").scrollTop = 0;
    this.notify("download", "");
    this.rest();
    this.frames.ask();
  }

  choose({ model, ...more }) {
    const named = Object.fromEntries(Object.entries(more).filter(([, value]) => value));
    const { state } = this.store;
    for (const kept of Object.values(this.#viewSettings)) kept.settings = only(kept.settings, HOLDS_COUNTS);
    this.go({ ...(model ? { model } : only(state, DESCRIBES_MODEL)), ...only(state, HOLDS_COUNTS), ...named }, "choice");
  }

  switchView(view) {
    const { state } = this.store;
    const common = only(state, DESCRIBES_MODEL, DESCRIBES_CASE, HOLDS_VALUE);
    const own = Object.fromEntries(Object.entries(state).filter(([key]) => !(key in common)));
    this.#viewSettings[state.view] = { model: this.#model, settings: own };
    const { model, settings = {} } = this.#viewSettings[view] ?? {};
    this.go({ ...(model === this.#model ? settings : only(settings, HOLDS_COUNTS)), ...common, view });
  }

  #receive(reply, sent) {
    if (sent.epoch !== this.store.epoch) return;
    this.notify("failure", reply.failure);
    if (!reply.link) return this.rest();
    if (!this.store.reconcile(sent, reply.link, reply.errors)) return void this.frames.ask();
    if (reply.model !== this.#model && !reply.fixed) return void this.frames.ask();
    if (reply.fixed) [this.#fixed, this.#model, this.#text] = [reply.fixed, reply.model, reply.text];
    if (reply.fixed) document.title = `${reply.title} · patchdash`;
    // After a failure the last good plots stay, dimmed.
    if (!reply.failure || !this.#frame) [this.#frame, this.#fresh] = [{ ...reply, live: sent.live }, !reply.failure];
    writeAddress(reply.link, { push: this.#newEntry, moving: sent.live });
    this.#newEntry = false;
    this.#redraw();
  }

  resultOf(name) {
    const job = this.#frame?.sheet.jobs.find((each) => each.name === name);
    return job && this.jobs.result(job)?.sheet;
  }

  #redraw() {
    this.#drawing ||= requestAnimationFrame(() => {
      this.#drawing = 0;
      if (this.#frame.live) this.#draw();
      else keepingFocus(() => this.#draw());
    });
  }

  #draw() {
    const { link, live, sheet: quick } = this.#frame;
    const results = quick.jobs.map((job) => ({ name: job.name, ...this.jobs.result(job) }));
    const sheet = results.find(({ name }) => name === "finish")?.sheet ?? quick;
    const extras = results.flatMap((result) => (result.name !== "finish" && result.sheet ? [result.sheet] : []));
    this.notify("job", results.find((result) => result.failure)?.failure);
    fillSlots(document, Object.assign({}, this.#fixed, quick.slots, sheet.slots, ...extras.map((extra) => extra.slots)));
    if (live) this.controls.showMarks();
    else {
      this.#showControls();
      this.editor.show(this.#text);
    }
    for (const [name, plot] of this.plots) {
      if (plot.element.isConnected) continue;
      plot.dispose();
      this.plots.delete(name);
    }
    for (const element of all("[data-plot]")) {
      const name = element.dataset.plot;
      if (!this.plots.has(name)) this.plots.set(name, new Plot(element, this));
      const plot = this.plots.get(name);
      plot.growing = extras.some((extra) => extra.next && extra.figures[name]);
      plot.show([...extras, sheet].flatMap((layer) => layer.figures[name] ?? []), link[`zoom.${name}`], live);
    }
    this.playback.show(sheet.data.patches);
    this.#drawn = { link, sheet, extras, live };
    for (const listener of this.#listeners.draw) listener(this.#drawn);
    if (this.#fresh) {
      if (++this.#marks % KEPT_MARKS === 0) performance.clearMarks("patchdash:frame");
      performance.mark("patchdash:frame", { detail: link });
    }
    this.#fresh = false;
    this.rest();
  }

  rest() {
    clearTimeout(this.#resting);
    if (document.body.dataset.status !== "working") document.body.dataset.status = "working";
    this.#resting = setTimeout(async () => {
      const mine = this.#resting;
      const jobs = this.jobs.work();
      if (!this.#atRest || !(await loadPlotly())) return;
      for (const plot of this.plots.values()) {
        if (mine !== this.#resting || !this.#atRest) return;
        await plot.handOver();
        await new Promise((resolve) => setTimeout(resolve)); // lets a new drag in between two plots
      }
      await jobs;
      if (mine !== this.#resting || !this.#atRest || !this.jobs.idle || this.#drawing) return;
      for (const listener of this.#listeners.ready) listener(this.#drawn);
      document.body.dataset.status = "ready";
    }, REST);
  }

  repaint() {
    forgetColours();
    for (const plot of this.plots.values()) plot.paint();
    this.rest();
  }

  #showControls() {
    this.notify("fields", this.controls.show().join(" "));
  }

  dismiss() {
    const { refused, state } = this.store;
    for (const key of refused.keys()) {
      const hasOwnPlace = key === "source" || document.getElementById(`error-${key}`);
      if (!hasOwnPlace || !(key in state)) refused.delete(key);
    }
    this.#notices.dismiss();
  }

  // There is one notice of each kind at most, and empty text removes it.
  notify(kind, text = "") {
    this.#notices.set(kind, text);
  }
}

// Each module in js/features/ adds one thing to the page, through its `install(page)`.
async function installFeatures(page) {
  const addresses = [...all('link[rel="modulepreload"][href*="/js/features/"]')].map((link) => link.href);
  const install = async (address) => (await import(address)).install(page);
  await Promise.all(addresses.map((address) => install(address).catch(reportError))); // the rest works without one
}

export async function start(prefix) {
  applyTheme();
  const page = new Page(prefix);
  const openAddress = () => {
    cancelAddress();
    page.go(fromAddress(location), "link");
  };
  listenForActions(page);
  window.addEventListener("popstate", openAddress);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
    applyTheme();
    page.repaint();
  });
  document.fonts.addEventListener("loadingdone", () => page.repaint());
  await installFeatures(page);
  openAddress();
}
