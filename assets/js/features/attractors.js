// Takes the reader from the remark under the headline to the list of outcomes.

/** @param {{actions: Record<string, (button: HTMLElement) => void>}} page */
export function install(page) {
  page.actions["show-attractors"] = () => {
    const panel = document.querySelector("section.attractors");
    panel?.scrollIntoView({ block: "nearest" });
    panel?.querySelector("button")?.focus({ preventScroll: true });
  };
}
