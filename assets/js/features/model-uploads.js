// Files that define a model: a model file, an XPPAUT file, or a table of the links between patches.

import { base64Of, openDialog } from "../forms.js";

const MAX_FILE_BYTES = 300000;
const KINDS = ["model", "edges"];

/** @typedef {{label: string, args: object}} Choice */

/**
 * The user's choice, or undefined if they close the dialog.
 * @param {string} name
 * @param {{question: string, choices: Choice[]}} asked
 * @returns {Promise<Choice | undefined>}
 */
function ask(name, { question, choices }) {
  const buttons = choices.map(({ label }, k) => ["button", { type: "button", value: k }, label]);
  const dialog = openDialog(`How should ${name} be read?`, [["p", {}, question], ["div", { class: "answers" }, ...buttons]]);
  for (const button of dialog.querySelectorAll("button")) {
    if (button.value) button.addEventListener("click", () => dialog.close(button.value));
  }
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue ? choices[Number(dialog.returnValue)] : undefined));
  });
}

/**
 * @param {import("../main.js").Page} page
 * @param {{kind: string, name: string, content: string}} upload
 */
async function send(page, upload) {
  const { sheet, failure } = await page.jobs.once("upload", {}, upload);
  if (sheet?.data.question) {
    const choice = await ask(upload.name, sheet.data);
    if (choice) await send(page, { ...upload, ...choice.args });
    return;
  }
  if (sheet && upload.kind === "model") page.editor.open(sheet.data.fields);
  else if (sheet) page.set(sheet.data.fields);
  page.notify("download", failure ?? sheet.data.note);
}

/** @param {import("../main.js").Page} page */
export function install(page) {
  document.addEventListener("change", async ({ target: input }) => {
    if (!(input instanceof HTMLInputElement)) return;
    const [file, kind] = [input.files?.[0], input.dataset.upload ?? ""];
    if (!file || !KINDS.includes(kind)) return;
    if (file.size > MAX_FILE_BYTES) return page.notify("download", `${file.name} is larger than ${MAX_FILE_BYTES / 1000} kB.`);
    const content = await base64Of(file);
    input.value = ""; // so that the same file can be picked again
    await send(page, { kind, name: file.name, content });
  });
}
