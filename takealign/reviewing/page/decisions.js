// All that the user has decided, and taking any of it away.

import { button, el, faint } from "./dom.js";
import { decide, store } from "./store.js";

/**
 * @param {{number: number, words: string, waiting: string | null}} decision
 * @returns {HTMLElement}
 */
function line({ number, words, waiting }) {
  const remove = button("Remove", null, () => decide({ remove: [number] }), { "aria-label": `Remove decision ${number}` });
  return el("tr", {}, el("td", {}, String(number)), el("td", {}, words), el("td", {}, waiting && `Waits: ${waiting}`), el("td", {}, remove));
}

/** @param {HTMLElement} main */
export function render(main) {
  const { decisions } = store.state;
  main.append(
    faint(decisions.length ? "Removing a decision changes only its own stretch, and can be undone." : "There are no decisions yet."),
    el("div", { class: "decisions" }, el("table", {}, el("tbody", {}, decisions.map(line)))),
  );
}
