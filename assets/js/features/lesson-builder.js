// Building a lesson: a bar over the dashboard that captures views as steps. Also opens a lesson's file.

import { patch } from "../dom.js";
import { recall, remember, sendFile } from "../forms.js";
import { draft, openDraft, openNewStep } from "../lessons/draft.js";

/** @param {any} page */
export function install(page) {
  const bar = document.createElement("section");
  bar.className = "lesson-builder";
  bar.setAttribute("aria-label", "Building a lesson");

  function showBar() {
    if (!recall("building-lesson", false) || window.top !== window) return bar.remove();
    const count = draft().steps.length;
    const action = (/** @type {string} */ label, /** @type {string} */ name, more = {}) => ["button", { type: "button", "data-action": name, ...more }, label];
    patch(bar, [
      ["span", { role: "status" }, ["b", {}, "Your lesson: "], count === 1 ? "1 step" : `${count} steps`],
      action("Add this view", "lesson-add-step", { class: "primary" }),
      action("Edit and share", "lesson-edit"),
      action("✕", "lesson-stop-building", { "aria-label": "Stop building", title: "Stop building; the draft is kept" }),
    ]);
    if (!bar.isConnected) document.querySelector('[data-slot="lesson"]')?.before(bar);
  }

  /** @param {boolean} building */
  function setBuilding(building) {
    remember("building-lesson", building || null);
    showBar();
  }

  page.actions["lesson-build"] = () => {
    setBuilding(true);
    page.switchView("explore");
    bar.querySelector("button")?.focus();
  };
  page.actions["lesson-stop-building"] = () => setBuilding(false);
  page.actions["lesson-add-step"] = () => page.store.accepted && openNewStep(page).addEventListener("close", showBar);
  page.actions["lesson-edit"] = () => openDraft(page).addEventListener("close", showBar);
  document.addEventListener("change", async ({ target }) => {
    if (!(target instanceof HTMLInputElement && target.dataset.lessonFile)) return;
    const { data, failure } = await sendFile(page, "open-lesson", target);
    page.notify("download", failure ?? data?.tooLong ?? "");
    if (data?.packed) page.go({ lesson: data.packed });
  });
  showBar();
}
