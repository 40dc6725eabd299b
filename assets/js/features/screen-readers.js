// For those who cannot see the page or use no pointer: a skip link, the headline read out, and each plot in words.

const NAMED_TRACES = 8;

/**
 * What can be said of any figure.
 * @param {any} figure
 */
function outline(figure) {
  if (!figure) return "Nothing is drawn yet.";
  const [across, up] = [figure.layout.xaxis, figure.layout.yaxis].map((axis) => axis.title.text);
  const names = [...new Set(figure.data.map((/** @type {{name?: string}} */ trace) => trace.name).filter(Boolean))];
  const axes = across ? `${up} against ${across}.` : "";
  return names.length ? `${axes} It shows: ${names.slice(0, NAMED_TRACES).join("; ")}.` : axes;
}

/**
 * @param {import("../main.js").Page} page
 * @param {any[]} extras The sheets of the jobs, which know more than the frame did.
 */
function describePlots(page, extras) {
  const fromJobs = Object.assign({}, ...extras.map((sheet) => sheet.data?.summaries));
  for (const [name, { element, figure }] of page.plots) {
    const summary = fromJobs[name] ?? element.dataset.summary ?? outline(figure);
    element.ariaLabel = `${element.closest(".panel").ariaLabel}. ${summary}`;
  }
}

function announceHeadline() {
  const announcer = /** @type {HTMLElement} */ (document.getElementById("announcer"));
  const headline = document.querySelector(".headline")?.cloneNode(true);
  if (!(headline instanceof Element)) return;
  for (const button of headline.querySelectorAll("button")) button.remove();
  if (announcer.textContent !== headline.textContent) announcer.textContent = headline.textContent;
}

/** @param {import("../main.js").Page} page */
export function install(page) {
  document.querySelector(".skip")?.addEventListener("click", (event) => {
    event.preventDefault(); // what follows "#" in the address is part of the state
    document.querySelector("main")?.focus();
  });
  // Only at rest, or a drag would be read out at every step.
  page.on("ready", ({ extras }) => {
    describePlots(page, extras);
    announceHeadline();
  });
}
