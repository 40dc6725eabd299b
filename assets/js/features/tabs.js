// Marks the open view's tab. On a narrow screen each group of tabs folds into a menu, named after its open view.

import { all } from "../dom.js";

/** @param {Element | null} kept */
function closeGroups(kept = null) {
  for (const opener of all('.tab-group > [aria-expanded="true"]')) {
    if (opener === kept) continue;
    if (opener.parentElement.contains(document.activeElement)) opener.focus();
    opener.ariaExpanded = "false";
  }
}

/** @param {string} view */
function markTab(view) {
  for (const tab of all("nav [data-view]")) tab.ariaCurrent = tab.dataset.view === view ? "page" : null;
  for (const opener of all(".tab-group > button")) {
    const current = opener.nextElementSibling.querySelector("[aria-current]");
    opener.textContent = current?.textContent ?? opener.dataset.label;
    opener.classList.toggle("current", Boolean(current));
  }
}

/** @param {import("../main.js").Page} page */
export function install(page) {
  let marked = "";
  page.on("draw", ({ link }) => {
    if (link.view !== marked) markTab(link.view);
    marked = link.view;
  });
  page.actions["open-tabs"] = (opener) => {
    opener.ariaExpanded = String(opener.ariaExpanded !== "true");
  };
  document.addEventListener("click", ({ target }) => closeGroups(/** @type {Element} */ (target)));
  document.addEventListener("keydown", ({ key }) => key === "Escape" && closeGroups());
}
