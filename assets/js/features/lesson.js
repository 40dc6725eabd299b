// Taking a lesson: its steps, the answer box, and the view narrowed to what a step is about.

import { answersTo, banner, keepAnswer } from "../lessons/answers.js";
import { focusOn, listed } from "../lessons/focus.js";
import { openHandIn } from "../lessons/hand-in.js";

const NOT_KEPT = "This browser does not let the page keep your answers. Hand them in before you reload or close it.";

/** @param {any} page */
export function install(page) {
  let showsAll = false;
  let warned = false;
  /** @type {HTMLTextAreaElement | null} */
  let box = null;
  let opened = { epoch: -1, link: "" }; // the step as it stood before the student touched it

  function narrow() {
    const step = banner();
    const { plots, sliders, onlyTheseSliders, stepView } = step?.dataset ?? {};
    const narrowed = !showsAll && page.store.accepted?.view === stepView;
    focusOn(narrowed ? listed(plots) : [], narrowed && onlyTheseSliders !== undefined ? listed(sliders) : []);
    step?.querySelector('[data-action="lesson-show-all"]')?.setAttribute("aria-pressed", String(!narrowed));
  }

  page.on("draw", (/** @type {{link: Record<string, string>, live: boolean}} */ { link, live }) => {
    const step = banner();
    if (step || box) narrow();
    const current = step?.querySelector("textarea") ?? null;
    if (step && current && current !== box) current.value = answersTo(step.dataset.lesson)[step.dataset.number ?? ""]?.text ?? "";
    box = current;
    if (!step || live || link !== page.store.accepted) return;
    // Only the student's own changes are kept, so that leafing back through the steps undoes none of them.
    if (opened.epoch !== page.store.epoch) opened = { epoch: page.store.epoch, link: JSON.stringify(link) };
    else if (JSON.stringify(link) !== opened.link) {
      keepAnswer(step, { link });
      opened.link = "";
    }
  });

  document.addEventListener("input", ({ target }) => {
    const step = banner();
    if (!step || !box || target !== box) return;
    const kept = keepAnswer(step, { text: box.value, link: page.store.accepted });
    if (!kept && !warned) page.notify("download", NOT_KEPT);
    warned ||= !kept;
  });

  page.actions["lesson-step"] = (/** @type {HTMLElement} */ button) => {
    const [step, { lesson }] = [banner(), page.store.state];
    if (!step || button.getAttribute("aria-disabled")) return;
    const number = button.dataset.step ?? "1";
    const restoring = number === step.dataset.number;
    if (restoring) keepAnswer(step, { link: {} });
    page.go({ ...answersTo(step.dataset.lesson)[number]?.link, lesson, step: number });
  };
  page.actions["lesson-show-all"] = () => {
    const { stepView } = banner()?.dataset ?? {};
    const elsewhere = page.store.state.view !== stepView;
    showsAll = !showsAll && !elsewhere;
    if (elsewhere) page.switchView(stepView);
    else narrow();
  };
  page.actions["lesson-hand-in"] = () => openHandIn(page);
}
