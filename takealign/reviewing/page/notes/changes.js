// The proposals, and what they do to each note.

import { store } from "../store.js";

/** @import { Aspect, Proposal, Track } from "./types.js" */

/** @type {Record<Aspect, {label: string, unit: string, step: number}>} */
export const ASPECTS = {
  pitch: { label: "Pitch", unit: "cents", step: 2 },
  timing: { label: "Timing", unit: "ms", step: 5 },
  level: { label: "Level", unit: "dB", step: 0.5 },
};
/** Signs, so that colour is not needed. */
export const SIGNS = { applied: "●", open: "○", rejected: "×", reported: "▼" };

/** @type {Proposal[]} */
const NONE = [];

/** @returns {Proposal[]} */
export const proposals = () => store.state.proposals || NONE;

/** @type {WeakMap<Proposal[], Map<string, Proposal[]>>} */
const indexes = new WeakMap();

/**
 * Lists the proposals about one note, among them the move of its chord.
 * @param {Track} track
 * @param {number} n
 */
export function about(track, n) {
  const index = indexes.get(proposals()) ?? indexed(proposals());
  const own = index.get(`${n} ${track.lead}`) ?? NONE;
  const { first } = track.notes[n];
  const chord = first === n ? NONE : (index.get(`${first} ${track.lead}`) ?? NONE);
  return chord.length ? [...own, ...chord.filter((one) => one.kind === "timing")] : own;
}

/** @param {Proposal[]} all */
function indexed(all) {
  /** @type {Map<string, Proposal[]>} */
  const index = new Map();
  for (const one of all) {
    const key = `${one.note} ${one.track}`;
    for (const each of [key, ...(one.carries ?? []).map(([n]) => `carried ${n} ${one.track}`)]) {
      index.set(each, [...(index.get(each) ?? NONE), one]);
    }
  }
  indexes.set(all, index);
  return index;
}

/**
 * Gives the change to one aspect of a note that is applied or still open, if there is one.
 * @param {Track} track
 * @param {number} n
 * @param {Aspect} aspect
 */
export const changeOf = (track, n, aspect) =>
  about(track, n).find((one) => one.kind === aspect && one.state !== "rejected");

/**
 * Gives how far the applied moves beside a passing note take it along, unless it has its own.
 * @param {Track} track
 * @param {number} n
 */
export function carriedMs(track, n) {
  if (changeOf(track, n, "timing")?.accepted) return 0;
  const { first } = track.notes[n];
  return (indexes.get(proposals())?.get(`carried ${first} ${track.lead}`) ?? NONE)
    .flatMap((one) => (one.accepted && one.carries) || [])
    .reduce((sum, [note, ms]) => (note === first ? sum + ms : sum), 0);
}

/**
 * Gives the amount that one aspect of a note is changed by, or would be by its open proposal.
 * @param {Track} track
 * @param {number} n
 * @param {Aspect} aspect
 */
export function amountOf(track, n, aspect) {
  const carried = aspect === "timing" ? Math.round(10 * carriedMs(track, n)) / 10 : 0;
  return changeOf(track, n, aspect)?.size ?? carried;
}

/** @param {Proposal} one */
export const isAboutAspect = (one) => one.kind in ASPECTS;

/** A patch is open too, but "Accept all" leaves it, since it changes the comp. */
export const openOnes = () =>
  proposals().filter((one) => one.state === "open" && one.kind !== "patch");

/**
 * Writes a size with its sign, as in "−2.5 dB".
 * @param {number} size
 * @param {string} unit
 */
export function signed(size, unit) {
  const shown = Number(Math.abs(size).toFixed(unit === "dB" || Math.abs(size) < 1 ? 1 : 0));
  return `${shown ? (size > 0 ? "+" : "−") : ""}${shown} ${unit}`;
}
