// @ts-nocheck
// What the buttons do.

import { copy } from "./clipboard.js";
import { all } from "./dom.js";
import { save } from "./files.js";
import { toAddress } from "./link.js";

async function copyLink(page, button) {
  const address = new URL(toAddress(page.store.accepted ?? page.store.state), location.href).href;
  if (!(await copy(address, button))) page.notify("copy", `Copy this link by hand: ${address}`);
}

// The focus goes back to the menu's button, or it would be lost with the item that had it.
function closeMenu(menu) {
  if (menu.contains(document.activeElement)) menu.firstElementChild.focus();
  menu.open = false;
}

async function download(page, file, job) {
  const { sheet, failure } = await page.jobs.once("download", page.store.accepted, { ...page.resultOf(job)?.data.download, file });
  page.notify("download", failure ?? sheet.data.file.warning);
  // Without a byte-order mark Excel misreads names such as Ē2.
  const needsMark = file.endsWith(".csv") && /[^\x00-\x7f]/.test(sheet?.data.file.text);
  if (sheet) save(sheet.data.file.name, new Blob([needsMark ? "\ufeff" : "", sheet.data.file.text]));
}

export function applyTheme(flip = false) {
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  let theme = flip ? (root.dataset.theme === "dark" ? "light" : "dark") : null;
  try {
    if (theme === system) localStorage.removeItem("patchdash-theme");
    else if (theme) localStorage.setItem("patchdash-theme", theme);
    theme ??= localStorage.getItem("patchdash-theme");
  } catch {
    // Storage may be denied inside another site's frame; the choice then lasts for this visit.
  }
  root.dataset.theme = theme ?? system;
}

export function listenForActions(page) {
  const actions = Object.assign(page.actions, {
    copy: (button) => copyLink(page, button),
    reset: () => page.choose({ preset: page.store.state.preset, view: page.store.state.view }),
    sweep: (button) => page.controls.toggleSweep(button),
    apply: () => page.editor.apply(),
    discard: () => page.editor.discard(),
    dismiss: () => page.dismiss(),
    play: () => {
      page.playback.toggle();
      page.set({});
    },
    theme: () => {
      applyTheme(true);
      page.repaint();
    },
  });
  document.addEventListener("click", ({ target }) => {
    for (const menu of all("details.menu[open]")) if (!menu.firstElementChild.contains(target)) closeMenu(menu);
    const button = target.closest("[data-action], [data-set], [data-go], [data-view], [data-download]");
    const { action, set, go, view, download: file, job } = button?.dataset ?? {};
    if (action) actions[action]?.(button);
    if (set) page.set(JSON.parse(set));
    if (go) page.go(JSON.parse(go));
    if (view) page.switchView(view);
    if (file) download(page, file, job);
  });
  document.addEventListener("keydown", ({ key }) => {
    if (key === "Escape") for (const menu of all("details.menu[open]")) closeMenu(menu);
  });
}
