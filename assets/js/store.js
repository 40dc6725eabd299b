// @ts-nocheck
// The page's whole state: a flat table of text, which the server checks and the address bar holds.

const REMEMBERED = ["view", "syntax", "source"];

export class Store {
  /** @type {Record<string, string>} */
  state = {};
  /** @type {Record<string, string> | null} */
  accepted = null; // the last state that the server found good
  refused = new Map(); // field -> {text, message}, kept beside the field until it is edited again
  live = false; // a control is moving
  epoch = 0; // counts whole new states, so that a late reply to an old one is dropped
  transition = null; // how the state came about, until the server has acted on it: see web/state/transition.py
  #transitions = 0;

  // The kinds are "link", "choice", "edit" and "file".
  begin(kind, earlier = this.accepted) {
    const before = Object.fromEntries(Object.entries(earlier ?? {}).filter(([key]) => REMEMBERED.includes(key)));
    this.transition = { kind, before, number: ++this.#transitions };
  }

  // What the server needs to know, as it stands now.
  request() {
    return { state: { ...this.state }, transition: this.transition, live: this.live, epoch: this.epoch };
  }

  set(changes, live = false) {
    for (const [key, value] of Object.entries(changes)) {
      this.refused.delete(key);
      if (value === null) delete this.state[key];
      else this.state[key] = String(value);
    }
    this.live = live;
  }

  open(state, kind = null) {
    const earlier = kind === "choice" ? { view: this.state.view } : {};
    Object.assign(this, { state: { ...state }, accepted: null, live: false, transition: null });
    if (kind) this.begin(kind, earlier);
    this.refused.clear();
    this.epoch += 1;
  }

  // Takes in the server's reading of a request. False if the reply must not be shown.
  reconcile({ state: sent, transition }, link, errors) {
    const untouched = (key) => this.state[key] === sent[key];
    let usable = true;
    for (const [key, message] of Object.entries(errors)) {
      if (untouched(key)) this.refused.set(key, { text: sent[key], message, sent });
      // The server put a default in its place; the value that the user had before is the better stand-in.
      const before = this.accepted?.[key];
      if (before === undefined || before === sent[key] || before === link[key]) continue;
      if (untouched(key)) this.state[key] = before;
      usable = false;
    }
    if (!usable) return false;
    const newer = Object.keys({ ...sent, ...this.state }).filter((key) => !untouched(key));
    const pending = Object.fromEntries(newer.map((key) => [key, this.state[key]]));
    this.state = Object.fromEntries(Object.entries({ ...link, ...pending }).filter(([, value]) => value !== undefined));
    this.accepted = link;
    if (transition?.number === this.transition?.number) this.transition = null;
    else if (this.transition) this.begin(this.transition.kind); // a later edit now follows this state
    return true;
  }
}
