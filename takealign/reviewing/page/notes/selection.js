// The note and the proposal that are chosen. Choosing never changes the edit.

import { about, proposals } from "./changes.js";
import { isRecorded, noteAt, players } from "./players.js";

/** @import { Picked, Proposal } from "./types.js" */

/** @type {{track: string, n: number | null, id: string | null, kind: string, at_s: number}} */
const chosen = { track: "", n: null, id: null, kind: "", at_s: 0 };

export const chosenProposal = () => proposals().find((one) => one.id === chosen.id);
export const chosenRow = () => players.tracks.findIndex((track) => track.name === chosen.track);

/** @returns {Picked | undefined} */
export function chosenNote() {
  const row = chosenRow();
  const track = players.tracks[row];
  const note = chosen.n === null ? undefined : track?.notes[chosen.n];
  return note && chosen.n !== null ? { row, n: chosen.n, track, note } : undefined;
}

/** Gives the time of what is chosen. */
export const chosenTime = () => chosenNote()?.note.start_s ?? chosen.at_s;

/** @param {Proposal} proposal */
export function chooseProposal({ track, note, id, kind, start_s }) {
  Object.assign(chosen, { track, n: note, id, kind, at_s: start_s });
}

/**
 * Chooses a note, with whichever of its proposals most needs an answer.
 * @param {number} row
 * @param {number} n
 */
export function chooseNote(row, n) {
  const track = players.tracks[row];
  const own = about(track, n);
  const id = (own.find((one) => one.state === "open") ?? own[0])?.id ?? null;
  Object.assign(chosen, { track: track.name, n, id, kind: "", at_s: track.notes[n].start_s });
}

/**
 * Chooses another proposal about the same note.
 * @param {Proposal} proposal
 */
export function turnTo({ id, kind }) {
  Object.assign(chosen, { id, kind });
}

/** Chooses something if nothing is chosen, or if what was has gone. Tells whether it had to. */
export function chooseSomething() {
  if (chosenProposal()) return false;
  const picked = chosenNote();
  // A change that the user has made gets its id from the server. No other may take its place, as
  // the next key could then reject that one.
  const same = picked && about(picked.track, picked.n).find((one) => one.kind === chosen.kind);
  if (same) turnTo(same);
  else if (picked && !chosen.kind) chooseNote(picked.row, picked.n);
  if (picked || (chosen.track && !players.tracks.length)) return false;
  const next = proposals().find((one) => one.start_s >= chosen.at_s) ?? proposals().at(-1);
  const row = players.tracks.findIndex((track) => track.notes.some(isRecorded));
  if (next) chooseProposal(next);
  else if (row >= 0) chooseNote(row, noteAt(players.tracks[row], chosen.at_s));
  return Boolean(next) || row >= 0;
}

/**
 * Gives the proposal after what is chosen, or with -1 the one before.
 * @param {1 | -1} way
 */
export function proposalBeside(way) {
  const all = proposals();
  const at = all.findIndex((one) => one.id === chosen.id);
  if (at >= 0) return all[at + way];
  return way > 0
    ? all.find((one) => one.start_s >= chosenTime())
    : all.findLast((one) => one.start_s < chosenTime());
}

/**
 * Gives the row and number of the same player's next note, or with -1 of the last.
 * @param {1 | -1} way
 * @returns {[number, number] | undefined}
 */
export function noteBeside(way) {
  const row = Math.max(chosenRow(), 0);
  const track = players.tracks[row];
  if (!track) return undefined;
  const n = chosenNote() && chosen.n !== null ? chosen.n + way : noteAt(track, chosen.at_s);
  return track.notes[n] && isRecorded(track.notes[n]) ? [row, n] : undefined;
}

/**
 * Gives the row and number of what the player below plays here, or with -1 the one above.
 * @param {1 | -1} way
 * @returns {[number, number] | undefined}
 */
export function playerBeside(way) {
  const position = chosenNote()?.note.position;
  for (let row = chosenRow() + way; players.tracks[row]; row += way) {
    const track = players.tracks[row];
    const together = track.notes.findIndex((one) => one.position === position && isRecorded(one));
    const n = together >= 0 ? together : noteAt(track, chosenTime() + 0.05);
    if (n >= 0) return [row, n];
  }
  return undefined;
}
