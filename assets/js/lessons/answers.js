// A student's answers, kept in the browser and never sent to the server.

import { recall, remember } from "../forms.js";

/** @typedef {{text?: string, link?: Record<string, string>}} Answer `link` is the view as the student left it. */

/** The banner of the open lesson, as web/state/lessons.py writes it. */
export const banner = () => /** @type {HTMLElement | null} */ (document.querySelector("section.lesson"));

/**
 * @param {string | undefined} lesson
 * @returns {Record<string, Answer>} by the number of the step
 */
export const answersTo = (lesson) => recall(`answers-${lesson}`, {});

/** @param {string | undefined} lesson */
export const forgetAnswers = (lesson) => remember(`answers-${lesson}`, null);

/**
 * @param {HTMLElement} step the banner
 * @param {Answer} changes
 * @returns {boolean} whether it will survive a reload
 */
export function keepAnswer({ dataset: { lesson, number = "" } }, changes) {
  const answers = answersTo(lesson);
  const link = { ...changes.link };
  delete link.lesson; // a shared lesson's is its whole text
  return remember(`answers-${lesson}`, { ...answers, [number]: { ...answers[number], ...changes, link } });
}
