// @ts-nocheck
// What the buttons do.

import { all } from "./dom.js";
import { save } from "./files.js";
import { toAddress } from "./link.js";
import { imageOf, loadPlotly } from "./plotly-view.js";

// navigator.clipboard does not exist on plain http, which is what a classroom has.
async function copyLink(page, button) {
  const address = new URL(toAddress(page.store.accepted ?? page.store.state), location.href).href;
  const box = Object.assign(document.createElement("textarea"), { value: address, className: "offscreen" });
  document.body.append(box);
  box.select();
  const copied = document.execCommand("copy") || (await navigator.clipboard?.writeText(address).then(() => true, () => false));
  box.remove();
  button.focus();
  if (!copied) return page.notify("copy", `Copy this link by hand: ${address}`);
  button.classList.add("done");
  setTimeout(() => button.classList.remove("done"), 1500);
}

async function download(page, file, job) {
  const { sheet, failure } = await page.jobs.once("download", page.store.accepted, { ...page.resultOf(job)?.data.download, file });
  page.notify("download", failure ?? sheet.data.file.warning);
  // Without a byte-order mark Excel misreads names such as Ē2.
  const needsMark = file.endsWith(".csv") && /[^\x00-\x7f]/.test(sheet?.data.file.text);
  if (sheet) save(sheet.data.file.name, new Blob([needsMark ? "\ufeff" : "", sheet.data.file.text]));
}

async function saveImage(page, name, format) {
  const { figure, geometry } = page.plots.get(name);
  if (figure && (await loadPlotly())) save(`${page.store.state.model}-${name}.${format}`, await imageOf(figure, geometry, format));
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
    reset: () => page.choose({ preset: page.store.state.preset }),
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
    for (const menu of all("details.menu[open]")) if (!menu.firstElementChild.contains(target)) menu.open = false;
    const button = target.closest("[data-action], [data-set], [data-go], [data-view], [data-download], [data-image]");
    const { action, set, go, view, download: file, job, image, of } = button?.dataset ?? {};
    if (action) actions[action]?.(button);
    if (set) page.set(JSON.parse(set));
    if (go) page.go(JSON.parse(go));
    if (view) page.switchView(view);
    if (file) download(page, file, job);
    if (image) saveImage(page, of, image);
  });
  document.addEventListener("keydown", ({ key }) => {
    if (key === "Escape") for (const menu of all("details.menu[open]")) menu.open = false;
  });
}
