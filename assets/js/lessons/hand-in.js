// One printable file with a student's answers, figures, values and links. It loads nothing and runs nothing.

import { patch } from "../dom.js";
import { imageOf } from "../figure-image.js";
import { modelTitle, standingAlone, valuesOf } from "../figure-notes.js";
import { save } from "../files.js";
import { button, control, labelled, openDialog } from "../forms.js";
import { toAddress } from "../link.js";
import { answersTo, banner, forgetAnswers } from "./answers.js";
import { listed } from "./focus.js";

const MOST_FIGURES = 2; // of a step that names none
const LONGEST_WAIT = 60000; // milliseconds for a step's slow work
const STYLE = `
  body { max-width: 180mm; margin: 12mm auto; padding: 0 4mm; color: #1c2228; background: white; font: 11pt/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
  h1 { margin: 0; font-size: 18pt; } h2 { margin: 0 0 2mm; font-size: 11.5pt; } p { margin: 1.5mm 0; }
  section { margin-top: 6mm; padding-top: 4mm; border-top: 1px solid #ccc; break-inside: avoid; }
  .answer { padding: 2mm 3mm; border-left: 3px solid #6646b8; background: #f6f4fb; white-space: pre-wrap; }
  .note { color: #5c6670; font-size: 9pt; } img { max-width: 100%; vertical-align: top; }
  .address { display: none; font-size: 6.5pt; }
  @media print { body { margin: 0 auto; padding: 0; } .address { display: block; } }`;

/**
 * Resolves to whether the page came to rest, with its slow work done.
 * @param {HTMLDialogElement} dialog closing it ends the wait
 */
async function settled(dialog) {
  const deadline = performance.now() + LONGEST_WAIT;
  do await new Promise((resolve) => setTimeout(resolve, 50));
  while (document.body.dataset.status !== "ready" && dialog.open && performance.now() < deadline);
  return document.body.dataset.status === "ready";
}

/**
 * The step that is on screen.
 * @param {any} page
 * @param {HTMLElement} step its banner
 * @param {string | undefined} answer
 * @param {boolean} finished
 */
async function section(page, step, answer, finished) {
  const link = { ...page.store.accepted };
  const drawn = [...page.plots.values()].filter((plot) => plot.figure);
  const named = listed(link.view === step.dataset.stepView ? step.dataset.plots : "").flatMap((name) => drawn.filter((plot) => plot.name === name));
  const plots = named.length ? named : drawn.slice(0, MOST_FIGURES);
  const size = plots.length > 1 ? { width: 88, height: 75 } : { width: 176, height: 75 };
  const images = [];
  for (const plot of plots) {
    const { figure, notes } = standingAlone(plot, link, false);
    const { address } = await imageOf(figure, size, notes, "svg");
    images.push(["img", { src: address, alt: plot.element.getAttribute("aria-label") ?? plot.name }]);
  }
  if (link.lesson.startsWith("~")) for (const key of ["lesson", "step"]) delete link[key]; // it would fill a page
  const address = new URL(toAddress(link), location.href).href;
  const values = [modelTitle(), valuesOf(link, "p."), `Start: ${valuesOf(link, "init.")}`, `Time span: ${link.t_end}. `];
  return [
    "section",
    {},
    ["h2", {}, `${step.dataset.number}. ${step.querySelector(".question")?.textContent}`],
    answer?.trim() ? ["p", { class: "answer" }, answer] : ["p", { class: "note" }, "No answer."],
    ["div", {}, ...images],
    ["p", { class: "note" }, finished ? "" : "The figures were still being computed. ", values.filter(Boolean).join(". "), ["a", { href: address }, "Open this view"]],
    ["p", { class: "note address" }, address],
  ];
}

/**
 * @param {string} title
 * @param {string} student
 * @param {any[]} sections
 */
function report(title, student, sections) {
  const file = document.implementation.createHTMLDocument();
  file.documentElement.lang = "en";
  const date = new Date().toLocaleDateString("en", { dateStyle: "long" });
  patch(file.head, [
    ["meta", { charset: "utf-8" }],
    ["meta", { name: "viewport", content: "width=device-width, initial-scale=1" }],
    ["meta", { "http-equiv": "Content-Security-Policy", content: "default-src 'none'; img-src data:; style-src 'unsafe-inline'" }],
    ["title", {}, [title, student].filter(Boolean).join(" · ")],
    ["style", {}, STYLE],
  ]);
  patch(file.body, [["h1", {}, title], ["p", {}, [student, date].filter(Boolean).join(" · ")], ...sections]);
  return new Blob(["<!DOCTYPE html>\n", file.documentElement.outerHTML], { type: "text/html" });
}

/**
 * Opens each step as the student left it, so that its figures and its values cannot disagree.
 * @param {any} page
 * @param {HTMLDialogElement} dialog
 * @param {DOMStringMap} lesson the banner's data
 * @param {(text: string) => void} say
 */
async function handIn(page, dialog, { lesson, title = "", count }, say) {
  const [before, answers] = [{ ...page.store.accepted }, answersTo(lesson)];
  const sections = [];
  try {
    for (let number = 1; number <= Number(count); number++) {
      say(`Drawing step ${number} of ${count}…`);
      page.go({ ...answers[number]?.link, lesson: before.lesson, step: String(number) }, "link");
      const finished = await settled(dialog);
      const step = banner();
      if (!dialog.open) return;
      if (!page.store.accepted || step?.dataset.number !== String(number)) return say(`Step ${number} did not open. Your answers are kept; try again.`);
      sections.push(await section(page, step, answers[number]?.text, finished));
    }
  } finally {
    page.go(before, "link");
  }
  const student = control(dialog, "student").value.trim();
  const name = `${title} ${student}`.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80);
  save(`${name || "answers"}.html`, report(title, student, sections));
  say("Saved. Send this file to your teacher, or open it and print it.");
}

/** @param {any} page */
export function openHandIn(page) {
  const lesson = { ...banner()?.dataset };
  const answered = Object.values(answersTo(lesson.lesson)).filter(({ text }) => text?.trim()).length;
  const dialog = openDialog("Hand in your answers", [
    ["p", {}, `You have answered ${answered} of ${lesson.count}. The file holds each answer with its figures, values and link.`],
    labelled("Your name", ["input", { name: "student", type: "text", autocomplete: "name" }]),
    ["p", { class: "note", role: "status" }],
    ["footer", {}, button("Erase my answers", "erase", { title: "For a computer that others use" }), button("Save the file", "save", { class: "primary" })],
  ]);
  const say = (/** @type {string} */ text) => void (/** @type {Element} */ (dialog.querySelector("[role=status]")).textContent = text);
  let busy = false;
  control(dialog, "save").addEventListener("click", async () => {
    if (busy) return;
    busy = true;
    await handIn(page, dialog, lesson, say).finally(() => (busy = false));
  });
  control(dialog, "erase").addEventListener("click", () => {
    if (!confirm("Erase your answers to this lesson from this browser?")) return;
    forgetAnswers(lesson.lesson);
    dialog.close();
    page.go({ view: "lessons" });
  });
}
