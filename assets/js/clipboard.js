// Copies text. navigator.clipboard does not exist on plain http, which is what a classroom has.

const TICK_SHOWN_FOR = 1500; // milliseconds

/**
 * Puts a tick on `button` if it worked, and says whether it did.
 * @param {string} text
 * @param {HTMLElement} button
 */
export async function copy(text, button) {
  const box = Object.assign(document.createElement("textarea"), { value: text, className: "offscreen" });
  button.after(box); // nothing outside an open dialog can be selected
  box.select();
  let copied = document.execCommand("copy");
  box.remove();
  button.focus();
  copied ||= await navigator.clipboard?.writeText(text).then(() => true, () => false);
  if (!copied) return false;
  button.classList.add("done");
  setTimeout(() => button.classList.remove("done"), TICK_SHOWN_FOR);
  return true;
}
