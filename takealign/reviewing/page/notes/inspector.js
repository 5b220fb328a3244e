// What is chosen, in words, with all that can be done to it.

import { button, el, tools } from "../dom.js";
import { store } from "../store.js";
import { amountControls } from "./amounts.js";
import { about, signed } from "./changes.js";
import { answer, correctOnset } from "./deciding.js";
import { hear, listening } from "./listening.js";
import { chosenNote, chosenProposal, proposalBeside } from "./selection.js";

/** @import { Picked, Proposal } from "./types.js" */

const ONSET_STEP_S = 0.01;

/** @param {Picked} picked */
function nameOf({ track, note, n }) {
  return `${track.name}, bar ${note.bar}, beat ${note.beat}: ${note.name} (note ${n + 1})`;
}

/**
 * @param {Picked | undefined} picked
 * @param {Proposal | undefined} proposal
 */
function remarks(picked, proposal) {
  const found = [];
  const isOwn = proposal?.set_by_user && proposal.proposed_size === null;
  if (proposal && picked && !isOwn)
    found.push(`${proposal.reason.replace(/^.*?, bar .*?: /, "")}.`);
  if (proposal?.kind === "slip") found.push("A slip is only reported.");
  else if (proposal?.kind === "patch") found.push("To accept it changes the comp.");
  else if (proposal?.set_by_user) found.push(`You set ${signed(proposal.size, proposal.unit)}.`);
  else if (proposal) {
    const sure = Math.min(Math.round(100 * proposal.confidence), 99);
    found.push(
      `Change: ${signed(proposal.size, proposal.unit)}, ${sure}% sure, ${proposal.state}.`,
    );
  } else if (picked)
    found.push(about(picked.track, picked.n).length ? "" : "Nothing is proposed for it.");
  if (proposal?.warning) found.push(`It ${proposal.warning}.`);
  const refusal = picked && Object.values(picked.note.refusals)[0];
  if (refusal) found.push(`This note ${refusal}`);
  const text = found.join(" ").trim();
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * Builds the panel under the lanes.
 * @param {(proposal: Proposal) => void} choose Goes on to the next proposal, after an answer.
 */
export function inspector(choose) {
  const [picked, proposal] = [chosenNote(), chosenProposal()];
  const fixed = !proposal || proposal.kind === "slip";
  const unheard = proposal?.kind === "patch" || (fixed && !picked);
  const judge = (/** @type {boolean} */ accepted) => () => {
    const next = proposalBeside(1);
    if (proposal) answer(proposal, accepted);
    // Whoever takes back a change of their own is still at work on that note.
    if (next && (accepted || !proposal?.set_by_user)) choose(next);
  };
  const correct = (/** @type {number} */ way) => () =>
    picked && correctOnset(picked, way * ONSET_STEP_S);
  const toggleMix = () => {
    listening.inMix = !listening.inMix;
    store.render();
  };
  const said = remarks(picked, proposal);
  return el(
    "section",
    { class: "notes-inspector", "aria-label": "The chosen note" },
    el(
      "div",
      { class: "notes-said" },
      el("h2", {}, picked ? nameOf(picked) : (proposal?.reason ?? "No note is chosen")),
      el("span", { class: "faint", title: said }, said),
    ),
    el("div", { class: "notes-amounts" }, ...amountControls()),
    tools(
      button("Before", "b", () => hear("before"), { disabled: !picked && !proposal }),
      button("After", "a", () => hear("after"), { disabled: unheard }),
      button("In the mix", "m", toggleMix, { "aria-pressed": String(listening.inMix) }),
      button("Accept", "y", judge(true), { disabled: fixed, class: "primary notes-apart" }),
      button("Reject", "n", judge(false), { disabled: fixed }),
      button("Onset is earlier", "[", correct(-1), { disabled: !picked, class: "notes-apart" }),
      button("Onset is later", "]", correct(1), { disabled: !picked }),
    ),
  );
}
