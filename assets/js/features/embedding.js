// The page inside another site's: what it leaves out there, and the dialog that writes the code for it.

import { copy } from "../clipboard.js";
import { all } from "../dom.js";
import { openDialog } from "../forms.js";
import { toAddress } from "../link.js";

// Pixels, for a frame wide enough to hold two plots or two sliders side by side.
const ROW_OF_PLOTS = 340;
const ROW_OF_SLIDERS = 52;
const MARGINS = 36;
const TICKED_SLIDERS = 6;
const TICKED_PANELS = 2;

/** @param {Record<string, string>} link */
function leaveOut({ embed, sliders, plots }) {
  if (embed !== "1" && !document.body.classList.contains("embed")) return;
  document.body.classList.toggle("embed", embed === "1");
  for (const row of all("[data-parameter]")) row.hidden = Boolean(sliders) && !sliders.split(",").includes(row.dataset.parameter);
  for (const panel of all(".panel")) {
    const name = panel.getAttribute("key");
    panel.hidden = plots ? !plots.split(",").includes(name) : embed === "1" && name === "equations";
  }
}

/** @param {string} text */
const quoted = (text) => `"${text.replaceAll("&", "&amp;").replaceAll('"', "&quot;").replaceAll("<", "&lt;")}"`;

/**
 * @param {Record<string, string>} link
 * @param {string[]} plots
 * @param {string[]} sliders
 */
function frameCode(link, plots, sliders) {
  const kept = Object.entries(link).filter(([key]) => !["lesson", "step", "enlarge"].includes(key));
  const state = { ...Object.fromEntries(kept), embed: "1", sliders: sliders.join() || "-", plots: plots.join() };
  const address = new URL(toAddress(state), location.href).href;
  const height = ROW_OF_PLOTS * Math.ceil(plots.length / 2) + ROW_OF_SLIDERS * Math.ceil(sliders.length / 2) + MARGINS;
  return `<iframe src=${quoted(address)} width="100%" height="${height}" title=${quoted(document.title)}></iframe>`;
}

/**
 * @param {string} legend
 * @param {string} name
 * @param {string[][]} choices Each is a value and its label.
 * @param {number} ticked How many are ticked at first.
 * @returns {import("../forms.js").Markup}
 */
function checkboxes(legend, name, choices, ticked) {
  const boxes = choices.map(([value, label], k) => {
    const attributes = { type: "checkbox", name, value, ...(k < ticked && { checked: "" }) };
    return ["label", { class: "choice" }, ["input", attributes], label];
  });
  return ["fieldset", {}, ["legend", {}, legend], ["div", { class: "choices" }, ...boxes]];
}

/** @param {Record<string, string>} link */
function offerCode(link) {
  const shown = [...all("#stage .panel")].filter((panel) => !panel.closest('[data-slot="long-run"], [data-slot="attractors"]'));
  const hasPlot = (/** @type {Element} */ panel) => Number(Boolean(panel.querySelector(".plot")));
  const panels = shown.sort((a, b) => hasPlot(b) - hasPlot(a)).map((panel) => [panel.getAttribute("key"), panel.ariaLabel]);
  const sliders = [...all("[data-parameter]")].map(({ dataset }) => [dataset.parameter, dataset.parameter]);
  if (!panels.length) return openDialog("Embed in a web page", [["footer", {}, "Open a view with plots first."]]);
  const isLocal = ["localhost", "127.0.0.1", "[::1]"].includes(location.hostname);
  const advice = isLocal
    ? "This address works only on this computer. For a class, copy the code from a server that they can reach."
    : "Paste this into the HTML of a course page. It opens at the values that you see now.";
  const dialog = openDialog("Embed in a web page", [
    checkboxes("Panels", "plots", panels, TICKED_PANELS),
    ...(sliders.length ? [checkboxes("Sliders", "sliders", sliders, TICKED_SLIDERS)] : []),
    ["textarea", { class: "code", readonly: "", rows: 5, "aria-label": "The code to embed" }],
    ["p", { class: isLocal ? "note warning" : "note" }, advice],
    ["footer", {}, ["button", { type: "button", class: "primary" }, "Copy the code"]],
  ]);
  const box = /** @type {HTMLTextAreaElement} */ (dialog.querySelector("textarea"));
  const button = /** @type {HTMLButtonElement} */ (dialog.querySelector(".primary"));
  const ticked = (/** @type {string} */ name) => [...dialog.querySelectorAll("input")].filter((each) => each.name === name && each.checked).map(({ value }) => value);
  const write = () => {
    button.disabled = ticked("plots").length === 0;
    box.value = button.disabled ? "Tick at least one panel." : frameCode(link, ticked("plots"), ticked("sliders"));
  };
  dialog.addEventListener("change", write);
  button.addEventListener("click", async () => (await copy(box.value, button)) || box.select());
  write();
}

/** @param {import("../main.js").Page} page */
export function install(page) {
  page.on("draw", ({ link, live }) => live || leaveOut(link));
  page.actions.embed = () => offerCode(page.store.accepted ?? {});
}
