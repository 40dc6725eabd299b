// @ts-nocheck
// The model's text.

import { keepDraft, recallDraft } from "./drafts.js";

export class Editor {
  #draft = null; // typed, and not yet accepted; it outlives a visit to another view or model, and a reload
  #shown = null; // the text of the model on screen
  #fault = "";

  constructor(page) {
    this.page = page;
    document.addEventListener("input", ({ target }) => target.id === "source" && this.#keep({ ...this.#draft, source: target.value }));
    document.addEventListener("keydown", ({ target, key, ctrlKey, metaKey }) => {
      if (target.id === "source" && key === "Enter" && (ctrlKey || metaKey)) this.apply();
    });
  }

  #keep(draft) {
    this.#draft = draft;
    const unapplied = draft !== null && draft.source !== this.#shown;
    keepDraft(this.#shown, unapplied ? draft : null);
    document.querySelector(".editor")?.toggleAttribute("data-unapplied", unapplied);
  }

  // `text` is that of the model on screen.
  show(text) {
    const { refused, state } = this.page.store;
    if (text !== this.#shown) {
      const draft = this.#draft;
      const wasApplied = draft?.applied === text;
      if (wasApplied) this.#keep(null);
      this.#shown = text;
      this.#keep(wasApplied ? draft : recallDraft(text)); // the user may have typed on since applying
    }
    const fault = refused.get("source");
    if (fault) this.#draft ??= { source: fault.text, ...(fault.sent.syntax && { syntax: fault.sent.syntax }) };
    else if (this.#draft && this.#draft.source === state.source) this.#keep(null);
    const box = document.getElementById("source");
    if (!box) return;
    const wanted = this.#draft?.source ?? text;
    if (box.value !== wanted.replace(/\r\n?/g, "\n")) box.value = wanted;
    box.closest(".editor").toggleAttribute("data-unapplied", wanted !== text);
    box.ariaInvalid = fault ? "true" : null;
    if (fault && fault !== this.#fault && fault.text === wanted) pointAt(box, fault.message);
    this.#fault = fault;
  }

  apply() {
    const source = this.#draft?.source ?? this.#shown;
    this.#keep({ ...this.#draft, source, applied: source });
    this.page.set({ source, syntax: this.#draft.syntax ?? this.page.store.accepted?.syntax ?? "equations" });
  }

  // A file's `source` and `syntax`.
  open(fields) {
    this.#keep({ ...fields, applied: fields.source });
    this.page.changeModel(fields, "file");
  }

  discard() {
    this.#keep(null);
    this.page.store.refused.delete("source");
    this.page.set({});
    this.show(this.#shown);
  }
}

function pointAt(box, message) {
  const [, line, column] = /^Line (\d+)(?:, column (\d+))?/.exec(message) ?? [];
  if (!line) return;
  const lines = box.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  const letters = [...(lines[line - 1] ?? "")]; // the server counts characters, and the box UTF-16 units
  const upTo = (count) => start + letters.slice(0, count).join("").length;
  box.setSelectionRange(upTo(column ? column - 1 : 0), upTo(column ? Number(column) : letters.length));
  box.focus();
}
