// All that the user has decided, and taking any of it away.

import { button, el, faint, renew } from "./dom.js";
import { remove } from "./steps.js";
import { store } from "./store.js";

/** @import { Decided } from "./types.js" */

export const root = el("div", { class: "decisions" });
let marked = 0;

/** A second click would land on the next line, so a double click counts once. @param {Decided} decision */
function line({ number, words, waiting }) {
  const label = { "aria-label": `Remove decision ${number}` };
  return el(
    "tr",
    { "aria-current": number === marked && "true" },
    el("td", { class: "number" }, String(number)),
    el("td", {}, words),
    el("td", { class: "flawed" }, waiting && `Waits: ${waiting}`),
    el(
      "td",
      { class: "number" },
      button("Remove", null, ({ detail }) => detail < 2 && remove(number), label),
    ),
  );
}

export function render() {
  const { decisions } = store.state;
  const words = "Removing a decision changes only its own stretch, and can be undone.";
  renew(
    root,
    faint(decisions.length ? words : "There are no decisions yet."),
    el("table", {}, el("tbody", {}, decisions.toReversed().map(line))),
  );
}

/** @param {number} number */
export function showDecision(number) {
  marked = number;
  render();
  root.querySelector("[aria-current]")?.scrollIntoView({ block: "center" });
}
