// The list of proposals. There can be thousands, so only the rows in sight are in the page.

import { clamp, el, faint, row } from "../dom.js";
import { proposals, SIGNS, signed } from "./changes.js";
import { chosenProposal } from "./selection.js";

/** @import { Proposal } from "./types.js" */

const ROW = 46; // Its height in notes.css.
const SPARE = 4;

const rows = el("div");
export const list = el("div", { class: "notes-list", role: "group", "aria-label": "Proposals" });
list.append(rows);
let scrolled = 0;
/** @type {(proposal: Proposal) => void} */
let onchoose;

function fillRows() {
  const [all, chosen] = [proposals(), chosenProposal()];
  const first = clamp(Math.floor(scrolled / ROW) - SPARE, 0, all.length);
  const shown = all.slice(first, first + Math.ceil(list.clientHeight / ROW) + 2 * SPARE);
  rows.style.height = `${all.length * ROW}px`;
  rows.style.paddingTop = `${first * ROW}px`;
  rows.replaceChildren(
    ...shown.map((one) => {
      const words = one.accepted ? signed(one.size, one.unit) : one.kind === "slip" ? "slip" : "";
      const remark = `${SIGNS[one.state]} ${words || one.state}`;
      const node = row(one.reason, remark, one === chosen, () => onchoose(one));
      node.dataset.state = one.state;
      node.title = one.reason;
      return node;
    }),
  );
  if (!all.length) rows.append(faint("There is nothing to propose. Pick any note to change it."));
}

/**
 * Fills the list, which has just been put into the page.
 * @param {boolean} revealing Whether to scroll to the chosen proposal.
 * @param {(proposal: Proposal) => void} choose
 */
export function showList(revealing, choose) {
  const chosen = chosenProposal();
  const at = chosen ? proposals().indexOf(chosen) : -1;
  onchoose = choose;
  if (revealing && at >= 0)
    scrolled = clamp(scrolled, (at + 1) * ROW - list.clientHeight, at * ROW);
  scrolled = clamp(scrolled, 0, Math.max(proposals().length * ROW - list.clientHeight, 0));
  fillRows();
  list.scrollTop = scrolled;
}

list.addEventListener("scroll", () => {
  if (list.scrollTop === scrolled) return;
  scrolled = list.scrollTop;
  fillRows();
});
