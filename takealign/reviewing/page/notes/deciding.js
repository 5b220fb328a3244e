// Decisions about notes, each shown before the server has answered.

import { decide, say, store } from "../store.js";
import { ASPECTS, about, amountOf } from "./changes.js";
import { players, renew } from "./players.js";
import { chosenNote, turnTo } from "./selection.js";

/** @import { Aspect, Picked, Proposal } from "./types.js" */

/** @type {Promise<unknown>} */
let last = Promise.resolve();
let onsetsUnderWay = 0;

/** Waits until the server knows of every decision, and so can play it. */
export const settled = () => last;

/** Until then, the server's onsets are older than those shown. */
export const onsetsAreSaved = () => !onsetsUnderWay;

/**
 * @param {Parameters<typeof decide>[0]} choices
 * @param {(all: Proposal[]) => Proposal[]} changed
 */
function send(choices, changed) {
  last = decide(choices, (/** @type {typeof store.state} */ state) => ({
    ...state,
    proposals: state.proposals && changed(state.proposals),
  }));
}

/**
 * Gives a proposal as the server will tell it once it is answered.
 * @param {Proposal} one
 * @param {boolean} accepted
 * @returns {Proposal[]}
 */
function answered(one, accepted) {
  const state = accepted ? "applied" : "rejected";
  if (accepted || !one.set_by_user) return [{ ...one, accepted, state, decided: true }];
  if (one.proposed_size === null) return [];
  const proposed = { size: one.proposed_size, proposed_size: null, set_by_user: false };
  return [{ ...one, ...proposed, accepted, state }];
}

/**
 * @param {Proposal} proposal
 * @param {boolean} accepted
 */
function judge({ id }, accepted) {
  send(accepted ? { accept: [id] } : { reject: [id] }, (all) =>
    all.flatMap((one) => (one.id === id ? answered(one, accepted) : one)),
  );
}

export function acceptAll() {
  send({ accept: ["all"] }, (all) =>
    all.flatMap((one) =>
      one.state === "open" && one.kind !== "patch" ? answered(one, true) : one,
    ),
  );
}

/**
 * Makes the change that the server will make where nothing is proposed.
 * @param {Picked} picked
 * @param {Aspect} aspect
 * @returns {Proposal}
 */
function ownChange({ track, note, n }, aspect) {
  return {
    id: `${track.lead}/${aspect}/unsaved ${n}`,
    kind: aspect,
    state: "applied",
    track: track.lead,
    note: aspect === "timing" ? note.first : n,
    bar: note.bar,
    start_s: note.start_s,
    end_s: note.end_s,
    size: 0,
    unit: ASPECTS[aspect].unit,
    confidence: 1,
    reason: `${track.lead}, bar ${note.bar}: ${aspect} set by you`,
    warning: "",
    accepted: true,
    decided: true,
    set_by_user: true,
    proposed_size: null,
  };
}

/**
 * Sets how far a note is changed from how it was played.
 * @param {Picked} picked
 * @param {Aspect} aspect
 * @param {number} size
 */
export function setAmount(picked, aspect, size) {
  const [low, high] = players.bounds[aspect];
  const { label, unit } = ASPECTS[aspect];
  if (!(low <= size && size <= high)) {
    say(`${label} can be changed by ${low} to +${high} ${unit}. Give a number between them.`, true);
    store.render();
    return;
  }
  const own = ownChange(picked, aspect);
  const isSame = (/** @type {Proposal} */ one) =>
    one.track === own.track && one.note === own.note && one.kind === aspect;
  const known = about(picked.track, picked.n).find(isSame);
  if (chosenNote()?.note === picked.note) turnTo(known ?? own);
  send({ amounts: [[picked.track.name, picked.n + 1, aspect, size]] }, (all) =>
    (all.some(isSame) ? all : [...all, own].sort((a, b) => a.start_s - b.start_s)).flatMap(
      (one) => {
        if (!isSame(one)) return one;
        if (!size) return answered(one, false);
        const proposed_size = one.set_by_user ? one.proposed_size : one.size;
        return answered({ ...one, size, proposed_size, set_by_user: true }, true);
      },
    ),
  );
}

/**
 * Changes an amount by one step, from what its field shows.
 * @param {Picked} picked
 * @param {Aspect} aspect
 * @param {1 | -1} way
 */
export function nudge(picked, aspect, way) {
  const size = amountOf(picked.track, picked.n, aspect) + way * ASPECTS[aspect].step;
  setAmount(picked, aspect, Math.round(10 * size) / 10);
}

/**
 * Accepts or rejects a proposal. The user's own changes go by their note, as a new one has no id.
 * @param {Proposal} proposal
 * @param {boolean} accepted
 */
export function answer(proposal, accepted) {
  const picked = chosenNote();

  if (!(proposal.set_by_user && picked)) judge(proposal, accepted);
  else if (!accepted) setAmount(picked, /** @type {Aspect} */ (proposal.kind), 0);
}

/**
 * Says where a note really begins. That corrects its label, and moves no audio.
 * @param {Picked} picked
 * @param {number} by_s
 */
export async function correctOnset({ track, note, n }, by_s) {
  note.start_s = Math.max(Math.round(1000 * (note.start_s + by_s)) / 1000, 0);
  onsetsUnderWay++;
  last = decide({ onsets: [[track.name, n + 1, note.start_s]] });
  store.render();
  await last.finally(() => onsetsUnderWay--);
  // Even if it was refused, since the onset that is shown must then go back.
  if (onsetsAreSaved() && (await renew(onsetsAreSaved, true))) store.render();
}
