// Every player's notes, as the server last told them.

import { ask } from "../store.js";

/** @import { Players, Sounded, Track } from "./types.js" */

/** @type {Players} */
export const players = {
  stamp: "",
  audio: "",
  duration_s: 1,
  waves: { finest_s: 1, columns: 1, levels: 1 },
  bounds: { pitch: [0, 0], timing: [0, 0], level: [0, 0] },
  moved: [],
  bars: [],
  tracks: [],
};
let asked = 0;

/**
 * Fetches the notes if they have changed, or `anyway`, and tells whether it did.
 * @param {() => boolean} wanted Whether the answer is still of use when it comes.
 */
export async function renew(wanted, anyway = false) {
  const mine = ++asked;
  if (anyway) players.stamp = "";
  const told = await (await ask(`note-players?known=${players.stamp}`)).json();
  if (!told || mine !== asked || !wanted()) return false;
  Object.assign(players, told);
  return true;
}

/** @param {Sounded} note */
export const isRecorded = (note) => note.status !== "unrecorded";

/**
 * Finds the note that sounds at a time, or else the nearest. Gives -1 if the track has none.
 * @param {Track} track
 * @param {number} at_s
 */
export function noteAt(track, at_s) {
  let best = -1;
  let least_s = Infinity;
  track.notes.forEach((note, n) => {
    const away_s = Math.max(note.start_s - at_s, at_s - note.end_s, 0);
    if (isRecorded(note) && away_s < least_s) [best, least_s] = [n, away_s];
  });
  return best;
}

/** @type {WeakMap<Track, [number, number]>} */
const ranges = new WeakMap();

/**
 * Gives a track's lowest and highest pitch.
 * @param {Track} track
 */
export function rangeOf(track) {
  let range = ranges.get(track);
  if (!range) {
    const pitches = [...track.notes.filter(isRecorded), ...track.extra].map((note) => note.pitch);
    range = [Math.min(...pitches) - 0.5, Math.max(...pitches) + 0.5];
    ranges.set(track, range);
  }
  return range;
}
