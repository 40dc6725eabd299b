// @ts-nocheck
// The model's text, and files that the user opens.

const MAX_FILE_BYTES = 300000;

export class Editor {
  #draft = null; // typed, and not yet accepted; it outlives a visit to another view
  #shown = "";
  #model = "";
  #fault = "";

  constructor(page) {
    this.page = page;
    document.addEventListener("input", ({ target }) => target.id === "source" && (this.#draft = { ...this.#draft, source: target.value }));
    document.addEventListener("change", ({ target }) => target.dataset.upload && this.#open(target));
    document.addEventListener("keydown", ({ target, key, ctrlKey, metaKey }) => {
      if (target.id === "source" && key === "Enter" && (ctrlKey || metaKey)) this.apply();
    });
  }

  // `text` is that of the model on screen.
  show(text, model) {
    const { refused, state } = this.page.store;
    const fault = refused.get("source");
    if (fault) this.#draft ??= { source: fault.text, ...(fault.sent.syntax && { syntax: fault.sent.syntax }) };
    else if (model !== this.#model && (this.#draft?.applied ?? this.#draft?.source) === this.#draft?.source) this.#draft = null;
    else if (this.#draft?.source === state.source) this.#draft = null;
    [this.#shown, this.#model] = [text, model];
    const box = document.getElementById("source");
    if (!box) return;
    const wanted = this.#draft?.source ?? text;
    if (box.value !== wanted.replace(/\r\n?/g, "\n")) box.value = wanted;
    box.ariaInvalid = fault ? "true" : null;
    if (fault && fault !== this.#fault && fault.text === wanted) pointAt(box, fault.message);
    this.#fault = fault;
  }

  apply() {
    const source = this.#draft?.source ?? this.#shown;
    this.#draft = { ...this.#draft, source, applied: source };
    this.page.set({ source, syntax: this.#draft.syntax ?? this.page.store.accepted?.syntax ?? "equations" });
  }

  discard() {
    this.#draft = null;
    this.page.store.refused.delete("source");
    this.page.set({});
    this.show(this.#shown, this.#model);
  }

  async #open(input) {
    const { page } = this;
    const [[file], kind] = [input.files, input.dataset.upload];
    if (!file) return;
    if (file.size > MAX_FILE_BYTES) return page.notify("download", `${file.name} is larger than ${MAX_FILE_BYTES / 1000} kB.`);
    const content = btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
    input.value = "";
    const { sheet, failure } = await page.jobs.once("upload", {}, { kind, name: file.name, content });
    if (sheet && kind === "model") {
      this.#draft = { ...sheet.data.fields, applied: sheet.data.fields.source };
      page.changeModel(sheet.data.fields, "file");
    } else if (sheet) page.set(sheet.data.fields);
    page.notify("download", failure ?? sheet.data.note);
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
