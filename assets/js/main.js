// @ts-nocheck
// The page: state in, sheets out.

import { applyTheme, listenForActions } from "./actions.js";
import { FrameChannel, Jobs } from "./channel.js";
import { Controls } from "./controls.js";
import { all, fillSlots, patch } from "./dom.js";
import { Editor } from "./editor.js";
import { forgetColours } from "./figure.js";
import { fromAddress, writeAddress } from "./link.js";
import { Playback } from "./playback.js";
import { Plot } from "./plot.js";
import { loadPlotly } from "./plotly-view.js";
import { valueAt } from "./scale.js";
import { Store } from "./store.js";

const REST = 60; // milliseconds of quiet before Plotly and the jobs start
const KEPT_MARKS = 20000;
const DESCRIBES_MODEL = /^(model|syntax|source|net\..*)$/;
const DESCRIBES_CASE = /^(v|lesson|step|preset|t_end|p\..*|init\..*)$/;
const DESCRIBES_FRAME = /^(embed|sliders|plots)$/;
const NAMES_STATES = /^(pin|eq|series|space|mode|alone|portrait.*|zoom\..*)$/; // these may mean nothing in another model
const PLOTS_OF = { scale: ["series"], bif: ["diagram", "branch"], basin: ["map"] };
const only = (state, ...patterns) => Object.fromEntries(Object.entries(state).filter(([key]) => patterns.some((p) => p.test(key))));

class Page {
  store = new Store();
  plots = new Map();
  actions = {}; // what each `data-action` does; features add their own
  #listeners = { draw: [] };
  #frame = null; // the last reply that could be shown
  #fresh = false;
  #fixed = {};
  #model = "";
  #text = "";
  #notices = new Map();
  #viewSettings = {};
  #newEntry = false;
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
      wanted: () => ({ jobs: this.#atRest && !this.#notices.get("failure") ? this.#frame.sheet.jobs : [], state: this.#frame?.link }),
      changed: () => this.#redraw(),
      status: (text) => this.notify("queue", text),
    });
  }

  get #atRest() {
    return this.#frame && this.frames.idle && !this.store.live;
  }

  on(event, listener) {
    this.#listeners[event].push(listener);
  }

  // Changes some fields; null removes one. `live` says that more changes are on their way.
  set(changes, live = false) {
    if (Object.keys(changes).some((key) => DESCRIBES_MODEL.test(key))) this.changeModel(changes, "edit");
    else this.#change(changes, live);
  }

  slide(key, scale, position) {
    this.#change({ [key]: valueAt(scale, position) }, true, { keys: [key], scale, position });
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
    for (const key of Object.keys(changes)) {
      const group = key.split(".")[0];
      for (const plot of PLOTS_OF[group] ?? [group]) if (this.plots.has(plot) && !live) this.store.set({ [`zoom.${plot}`]: null });
    }
    this.store.set(changes, live);
    const row = live && document.querySelector(`[data-scale][data-key="${Object.keys(changes)[0]}"]`)?.closest("[data-parameter]");
    if (row) this.controls.show(row);
    else this.#showControls();
    this.rest();
    this.frames.ask(drag);
  }

  // Opens a whole new state, as a new entry in the browser's history.
  go(state, transition = null) {
    const fromLink = transition === "link";
    this.controls.stopSweep();
    this.store.open(fromLink ? state : { ...only(this.store.state, DESCRIBES_FRAME), ...state }, transition);
    this.#newEntry = !fromLink;
    document.querySelector("main").scrollTop = 0;
    this.notify("download", "");
    this.rest();
    this.frames.ask();
  }

  choose({ model, preset }) {
    const { state } = this.store;
    this.#viewSettings = {};
    this.go({ ...(model ? { model } : only(state, DESCRIBES_MODEL)), ...(preset && { preset }) }, "choice");
  }

  switchView(view) {
    const { state } = this.store;
    const common = only(state, DESCRIBES_MODEL, DESCRIBES_CASE);
    this.#viewSettings[state.view] = { model: this.#model, settings: Object.entries(state).filter(([key]) => !(key in common)) };
    const kept = this.#viewSettings[view];
    this.go({ ...Object.fromEntries(kept?.model === this.#model ? kept.settings : []), ...common, view });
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
      this.#draw();
    });
  }

  #draw() {
    const { link, live, sheet: quick } = this.#frame;
    const results = quick.jobs.map((job) => ({ name: job.name, ...this.jobs.result(job) }));
    const sheet = results.find(({ name }) => name === "finish")?.sheet ?? quick;
    const extras = results.flatMap((result) => (result.name !== "finish" && result.sheet ? [result.sheet] : []));
    this.notify("job", results.find((result) => result.failure)?.failure);
    fillSlots(document, Object.assign({}, this.#fixed, quick.slots, sheet.slots, ...extras.map((extra) => extra.slots)));
    if (!live) this.#showFrame(link);
    this.#showControls();
    this.editor.show(this.#text, this.#model);
    for (const [name, plot] of this.plots) {
      if (plot.element.isConnected) continue;
      plot.dispose();
      this.plots.delete(name);
    }
    for (const element of all("[data-plot]")) {
      const name = element.dataset.plot;
      if (!this.plots.has(name)) this.plots.set(name, new Plot(element, this));
      this.plots.get(name).show([...extras, sheet].flatMap((layer) => layer.figures[name] ?? []), link[`zoom.${name}`], live);
    }
    this.playback.show(sheet.data.patches);
    for (const listener of this.#listeners.draw) listener({ link, sheet, extras, live });
    if (this.#fresh) {
      if (++this.#marks % KEPT_MARKS === 0) performance.clearMarks("patchdash:frame");
      performance.mark("patchdash:frame", { detail: link });
    }
    this.#fresh = false;
    this.rest();
  }

  // The tabs, and what an embedded page leaves out.
  #showFrame({ view, embed, sliders, plots }) {
    document.body.classList.toggle("embed", embed === "1");
    for (const tab of all("nav [data-view]")) {
      const wasCurrent = tab.ariaCurrent;
      tab.ariaCurrent = tab.dataset.view === view ? "page" : null;
      if (tab.ariaCurrent && !wasCurrent) tab.parentElement.scrollLeft = tab.offsetLeft - 100; // on a phone
    }
    const hide = (elements, name, chosen) => {
      for (const element of elements) element.hidden = chosen ? !chosen.includes(name(element)) : false;
    };
    hide(all("[data-parameter]"), (row) => row.dataset.parameter, sliders?.split(","));
    hide(all(".panel"), (panel) => panel.getAttribute("key"), plots?.split(","));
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
      if (mine === this.#resting && this.#atRest) document.body.dataset.status = this.jobs.idle ? "ready" : "working";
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
    for (const key of this.store.refused.keys()) if (!(key in this.store.state) || key === "v") this.store.refused.delete(key);
    for (const name of ["fields", "download", "copy"]) this.notify(name, "");
  }

  notify(name, text = "") {
    if ((this.#notices.get(name) ?? "") === text) return;
    this.#notices.set(name, text);
    const close = ["button", { type: "button", "data-action": "dismiss" }, "Dismiss"];
    const passing = ["fields", "download", "copy"];
    const shown = [...this.#notices].filter(([, message]) => message);
    patch(
      document.getElementById("notices"),
      shown.map(([kind, message]) => ["div", { class: `notice ${kind}` }, ["span", {}, message], ...(passing.includes(kind) ? [close] : [])]),
    );
    document.body.classList.toggle("outdated", shown.some(([kind]) => kind === "failure" || kind === "connection"));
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
  const openAddress = () => page.go(fromAddress(location), "link");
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
