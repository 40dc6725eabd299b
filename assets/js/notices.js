// Messages in the corner of the page, one of each kind.

import { patch } from "./dom.js";

const LASTING = ["failure", "connection", "queue", "job"]; // these go when their cause does, and not before
const OUTDATING = ["failure", "connection"]; // with these, the plots are not those of the values shown
const DISMISS = ["button", { type: "button", "data-action": "dismiss" }, "Dismiss"];

export class Notices {
  /** @type {Map<string, string>} */
  #texts = new Map();

  /** @param {string} kind */
  has(kind) {
    return this.#texts.has(kind);
  }

  /**
   * @param {string} kind
   * @param {string | null} text Empty removes the notice.
   */
  set(kind, text) {
    if ((this.#texts.get(kind) ?? "") === (text ?? "")) return;
    if (text) this.#texts.set(kind, text);
    else this.#texts.delete(kind);
    const notices = [...this.#texts].map(([name, message]) => {
      const buttons = LASTING.includes(name) ? [] : [DISMISS];
      return ["div", { class: `notice ${name}` }, ["span", {}, message], ...buttons];
    });
    patch(document.getElementById("notices"), notices);
    document.body.classList.toggle("outdated", OUTDATING.some((name) => this.has(name)));
  }

  dismiss() {
    for (const kind of [...this.#texts.keys()]) if (!LASTING.includes(kind)) this.set(kind, "");
  }
}
