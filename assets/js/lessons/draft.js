// A teacher's lesson in the making, and the two forms that change it. It is kept in the browser.

import { patch } from "../dom.js";
import { save } from "../files.js";
import { button, control, labelled, openDialog, recall, remember, sendFile } from "../forms.js";
import { toAddress } from "../link.js";

/** @typedef {{question: string, answer: string, sliders: string[], plots: string[], state: Record<string, string>}} Step */
/** @typedef {{title: string, summary: string, steps: Step[]}} Draft */
/** @typedef {import("../forms.js").Markup} Markup */

const MAX_STEPS = 50; // as in papers/lesson.py

/** @returns {Draft} */
export const draft = () => recall("lesson-draft", { title: "", summary: "", steps: [] });

/** @param {Draft | null} changed */
const keep = (changed) => remember("lesson-draft", changed);

/**
 * @param {string} legend
 * @param {string} name
 * @param {string[][]} options values and labels
 * @returns {Markup}
 */
function choices(legend, name, options) {
  const boxes = options.map(([value, label]) => ["label", { class: "choice" }, ["input", { type: "checkbox", name, value }], label]);
  return ["fieldset", {}, ["legend", {}, legend], ["div", { class: "row choices" }, ...boxes]];
}

/** @param {any} page */
export function openNewStep(page) {
  const state = { ...page.store.accepted };
  delete state.lesson;
  const sliders = Object.keys(state).flatMap((key) => (key.startsWith("p.") ? [[key.slice(2), key.slice(2)]] : []));
  const panels = [...document.querySelectorAll("#stage .panel[key]")];
  const plots = panels.map((panel) => [panel.getAttribute("key") ?? "", panel.querySelector("h2")?.textContent ?? ""]);
  const dialog = openDialog(`Step ${draft().steps.length + 1}: this view`, [
    labelled("Question", ["textarea", { name: "question", rows: 3, required: "" }]),
    labelled("Answer, hidden until the student asks for it (optional)", ["textarea", { name: "answer", rows: 2 }]),
    choices("Show only these sliders", "sliders", sliders),
    choices("Show only these panels", "plots", plots),
    ["p", { class: "note", role: "status" }, "Tick one or two of each, and they fit a small screen beside the question. With none ticked, all show."],
    ["footer", {}, button("Add the step", "add", { class: "primary" })],
  ]);
  const ticked = (/** @type {string} */ name) => [...dialog.querySelectorAll(`[name=${name}]:checked`)].map((box) => box.getAttribute("value") ?? "");
  control(dialog, "add").addEventListener("click", () => {
    const [question, answer, lesson] = [control(dialog, "question"), control(dialog, "answer"), draft()];
    question.setCustomValidity(lesson.steps.length < MAX_STEPS ? "" : `A lesson may have at most ${MAX_STEPS} steps.`);
    if (!question.reportValidity()) return;
    lesson.steps.push({ question: question.value, answer: answer.value, sliders: ticked("sliders"), plots: ticked("plots"), state });
    keep(lesson);
    dialog.close();
  });
  return dialog;
}

/**
 * @param {Step} step
 * @param {number} index
 * @returns {Markup}
 */
function stepRow(step, index) {
  const tool = (/** @type {string} */ label, /** @type {string} */ name) => button(label, name, { "aria-label": `${label}: step ${index + 1}` });
  const about = [step.state.view ?? "explore", ...step.sliders, ...step.plots].join(" · ");
  return [
    "li",
    { "data-index": index },
    ["textarea", { name: "question", rows: 2, "aria-label": `Question ${index + 1}` }, step.question],
    ["textarea", { name: "answer", rows: 1, placeholder: "Answer (optional)", "aria-label": `Answer ${index + 1}` }, step.answer],
    ["div", { class: "row" }, ["span", { class: "note" }, about], tool("Show", "show"), ...(index ? [tool("Move up", "up")] : []), tool("Remove", "remove")],
  ];
}

/** @param {any} page */
export function openDraft(page) {
  const dialog = openDialog("Your lesson", [
    labelled("Title", ["input", { name: "title", type: "text", required: "" }]),
    labelled("Summary (optional)", ["input", { name: "summary", type: "text" }]),
    ["ol", { class: "steps" }],
    ["div", { class: "row" }, ["label", { class: "file" }, "Load a lesson file", ["input", { name: "load", type: "file", class: "offscreen" }]], button("Start again", "erase")],
    ["p", { class: "note", role: "status" }],
    ["input", { name: "address", type: "text", readonly: "", hidden: "", "aria-label": "The lesson's link" }],
    ["footer", {}, button("Try it", "try"), button("Save as a file", "file"), button("Copy the link", "link", { class: "primary" })],
  ]);
  const [list, status] = /** @type {Element[]} */ (["ol", "[role=status]"].map((part) => dialog.querySelector(part)));
  const address = control(dialog, "address");

  /** @param {Draft | null} lesson */
  function show(lesson) {
    keep(lesson);
    const { title, summary, steps } = draft();
    [control(dialog, "title").value, control(dialog, "summary").value, address.hidden] = [title, summary, true];
    list.replaceChildren();
    patch(list, steps.map(stepRow));
    status.textContent = steps.length ? "" : "No steps yet. Close this, set up a view, and press “Add this view”.";
  }

  /** @param {string} how "try", "file" or "link" */
  async function share(how) {
    if (!control(dialog, "title").reportValidity()) return;
    const { sheet, failure } = await page.jobs.once("save-lesson", {}, { draft: draft() });
    status.textContent = failure ?? (how === "file" ? "" : (sheet.data.tooLong ?? ""));
    if (status.textContent) return;
    const { text, packed } = sheet.data;
    if (how === "file") return save(`${draft().title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "") || "lesson"}.toml`, new Blob([text]));
    if (how === "try") {
      dialog.close();
      return page.go({ lesson: packed });
    }
    Object.assign(address, { value: new URL(toAddress({ v: "1", lesson: packed }), location.href).href, hidden: false });
    address.select();
    // navigator.clipboard does not exist on plain http, which is what a classroom has.
    const copied = document.execCommand("copy");
    status.textContent = `${copied ? "Copied" : "Copy the link below"}. It holds the whole lesson, answers included.`;
  }

  const placeOf = (/** @type {Element} */ element) => Number(element.closest("li")?.dataset.index);
  dialog.addEventListener("input", (event) => {
    const [box, lesson] = [/** @type {HTMLInputElement} */ (event.target), draft()];
    if (box.name === "title" || box.name === "summary") lesson[box.name] = box.value;
    if (box.name === "question" || box.name === "answer") lesson.steps[placeOf(box)][box.name] = box.value;
    address.hidden = true;
    keep(lesson);
  });
  control(dialog, "load").addEventListener("change", async () => {
    const { data, failure } = await sendFile(page, "open-lesson", control(dialog, "load"));
    if (failure) status.textContent = failure;
    else if (data && (!draft().steps.length || confirm("Replace the lesson that you are building?"))) show(data.draft);
  });
  dialog.addEventListener("click", (event) => {
    const [pressed, lesson] = [/** @type {HTMLButtonElement} */ (event.target), draft()];
    const index = placeOf(pressed);
    if (["try", "file", "link"].includes(pressed.name)) share(pressed.name);
    if (pressed.name === "erase" && confirm("Erase this lesson from the browser?")) show(null);
    if (pressed.name === "show") {
      dialog.close();
      page.go(lesson.steps[index].state);
    }
    if (pressed.name === "up" || (pressed.name === "remove" && confirm(`Remove step ${index + 1}?`))) {
      const moved = lesson.steps.splice(index, 1);
      if (pressed.name === "up") lesson.steps.splice(index - 1, 0, ...moved);
      show(lesson);
      /** @type {HTMLElement} */ (list.children[Math.max(0, index - 1)]?.firstElementChild ?? control(dialog, "title")).focus();
    }
  });
  show(draft());
  return dialog;
}
