// Saves a plot as an image, at once or after a choice of size and caption. The last choice is kept.

import { blobOf, imageOf } from "../figure-image.js";
import { standingAlone } from "../figure-notes.js";
import { save } from "../files.js";
import { button, control, labelled, openDialog, recall, remember } from "../forms.js";
import { loadPlotly } from "../plotly-view.js";

const SIZES = { "One column": [85, 75], "Two columns": [170, 100], Square: [120, 120], Slide: [240, 135] };
const [SMALLEST, LARGEST] = [50, 500]; // millimetres; a larger PNG would pass what browsers allow a canvas
const USUAL = { width: 170, height: 100, caption: false };
const NO_PLOTLY = "The image could not be made, because the server is not answering. Try again.";

/**
 * @param {any} page
 * @param {string} name
 * @param {string} format
 */
async function image(page, name, format) {
  const { caption, ...size } = recall("export", USUAL);
  const plot = page.plots.get(name);
  if (!plot?.figure) return null;
  const { figure, notes } = standingAlone(plot, page.store.accepted, caption);
  if (await loadPlotly()) return imageOf(figure, size, notes, format);
  page.notify("download", NO_PLOTLY);
  return null;
}

/**
 * @param {any} page
 * @param {string} name
 * @param {string} format
 */
async function saveImage(page, name, format) {
  const made = await image(page, name, format);
  if (made) save(`${page.store.state.model}-${name}.${format}`, blobOf(made.address));
}

/**
 * @param {any} page
 * @param {string} name
 */
function openExport(page, name) {
  const side = { type: "number", class: "number", min: SMALLEST, max: LARGEST, step: "any", required: "" };
  const dialog = openDialog("Save the figure", [
    ["div", { class: "row" }, ...Object.keys(SIZES).map((label) => button(label, label))],
    [
      "div",
      { class: "row" },
      labelled("Width, mm", ["input", { name: "width", ...side }]),
      labelled("Height, mm", ["input", { name: "height", ...side }]),
      ["label", { class: "choice" }, ["input", { name: "caption", type: "checkbox" }], "Caption with the parameters"],
    ],
    ["div", { class: "preview" }, ["img", { alt: "The figure as it will be saved" }]],
    ["p", { class: "note", role: "status" }],
    ["footer", {}, button("Save as PNG", "png"), button("Save as SVG", "svg", { class: "primary" })],
  ]);
  const [width, height, caption] = ["width", "height", "caption"].map((field) => control(dialog, field));
  const [preview, status] = [/** @type {HTMLImageElement} */ (dialog.querySelector("img")), /** @type {Element} */ (dialog.querySelector(".note"))];
  let latest = 0;

  async function update() {
    const valid = width.validity.valid && height.validity.valid;
    for (const format of ["png", "svg"]) control(dialog, format).disabled = !valid;
    status.textContent = valid ? "" : `Each side must be between ${SMALLEST} and ${LARGEST} mm.`;
    if (!valid) return;
    remember("export", { width: width.valueAsNumber, height: height.valueAsNumber, caption: caption.checked });
    const mine = ++latest;
    const made = await image(page, name, "svg");
    if (!made || mine !== latest) return;
    preview.src = made.address;
    const grown = made.height > height.valueAsNumber + 1;
    status.textContent = grown ? `The legend and the notes need a height of ${Math.ceil(made.height)} mm.` : "Text is 8 points at this size. A PNG has 300 dots an inch.";
  }

  const chosen = recall("export", USUAL);
  [width.valueAsNumber, height.valueAsNumber, caption.checked] = [chosen.width, chosen.height, chosen.caption];
  for (const [label, size] of Object.entries(SIZES)) {
    control(dialog, label).addEventListener("click", () => {
      [width.valueAsNumber, height.valueAsNumber] = size;
      update();
    });
  }
  for (const format of ["png", "svg"]) control(dialog, format).addEventListener("click", () => saveImage(page, name, format));
  dialog.addEventListener("input", update);
  update();
}

/** @param {any} page */
export function install(page) {
  page.actions["save-image"] = (/** @type {HTMLElement} */ { dataset }) => saveImage(page, dataset.of ?? "", dataset.format ?? "svg");
  page.actions.export = (/** @type {HTMLElement} */ { dataset }) => openExport(page, dataset.of ?? "");
}
