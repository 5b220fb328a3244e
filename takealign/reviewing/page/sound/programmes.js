// What can be played: the comp, the reference, a take, or one side of a cut.

import { clipAt, clipMaps, mapOf, startsOf } from "../comp.js";
import { leading, onceFor, through } from "../maps.js";
import { get } from "../server.js";
import { NO_FADE, rendered } from "./render.js";

/** @import { Join } from "../comp.js" */
/** @import { Day, Pairs, State } from "../types.js" */
/** @import { Fade, Piece } from "./render.js" */

/**
 * @typedef {object} Programme
 * @property {string} label
 * @property {number} end
 * @property {boolean} [mixed] Whether it is in stereo already, and passes the mixer by.
 * @property {boolean} [live] Whether the server works it out as it plays, which takes a while.
 * @property {number} [rate] If it is not the session's.
 * @property {(start: number, count: number) => Promise<Float32Array<ArrayBuffer>[]>} read
 * @property {(at: number) => number} timeOf Seconds of the reference, if it has a place there.
 * @property {(atS: number) => number} sampleOf
 */

/** @type {Pairs} */
const SAME_TIME = [[0, 0]];

/** @type {(state: State, label: string, pieces: Piece[], map?: Pairs) => Programme} */
function ofPieces({ mix, rate }, label, pieces, map = SAME_TIME) {
  const channels = mix.reduce((sum, strip) => sum + strip.width, 0);
  return {
    label,
    end: Math.max(0, ...pieces.map((piece) => piece.start + piece.length)),
    read: (start, count) => rendered(pieces, start, count, channels),
    timeOf: (at) => through(map, at / rate, 0),
    sampleOf: (atS) => Math.round(through(map, atS, 1) * rate),
  };
}

/** Lay the comp out as timeline/comp.py does. */
const piecesOf = onceFor((/** @type {State} */ { clips, day }) =>
  (clips ?? []).map((clip, n, all) => {
    const length = clip.to - clip.from;
    const edge = clip.edge_fades ? Math.min(day?.edge_fade ?? 0, Math.floor(length / 2)) : 0;
    const cuts = [clip.cut, all[n + 1]?.cut];
    const [early, late] = cuts.map((cut) => (cut?.fade ?? 0) / 2);
    const [fadeIn, fadeOut] = cuts.map(
      (cut) =>
        /** @type {Fade} */ ({ length: cut?.fade ?? edge, curve: cut?.curve ?? "equal-power" }),
    );
    const place = {
      start: startsOf(all)[n] - early,
      length: early + length + late,
      from: clip.from - early,
    };
    return { source: clip.source, gain_db: clip.gain_db, fadeIn, fadeOut, ...place };
  }),
);

/** @type {(state: State) => Programme} */
export function comp(state) {
  const { clips, rate } = state;
  if (!clips?.length) return reference(state);
  const [starts, maps] = [startsOf(clips), clipMaps(state)];
  return {
    ...ofPieces(state, "Comp", piecesOf(state)),
    timeOf(at) {
      const n = Math.min(
        Math.max(leading(starts, (start) => start <= at) - 1, 0),
        clips.length - 1,
      );
      return through(maps[n], (clips[n].from + at - starts[n]) / rate, 0);
    },
    sampleOf(atS) {
      const n = clipAt(state, atS);
      const at = starts[n] + Math.round(through(maps[n], atS, 1) * rate) - clips[n].from;
      return Math.min(at, starts[n + 1]);
    },
  };
}

/** @type {(state: State) => Programme} */
export function reference(state) {
  const pieces = /** @type {Day} */ (state.day).reference.map((part) => {
    /** @type {Fade} */
    const fade = { length: part.fade, curve: "equal-power" };
    return { ...part, fadeIn: fade, fadeOut: fade };
  });
  return ofPieces(state, "Reference", pieces);
}

/** @type {(state: State, label: string, source: string, map?: Pairs) => Programme} */
export function take(state, label, source, map) {
  const place = { start: 0, from: 0, length: state.day?.lengths[source] ?? 0 };
  const whole = { source, gain_db: 0, fadeIn: NO_FADE, fadeOut: NO_FADE, ...place };
  return ofPieces(state, label, [whole], map);
}

/**
 * Give one side of a cut, in the comp's own time: with its fade, or playing `on` through it.
 * @type {(state: State, join: Join, side: "before" | "after", on: boolean) => Programme}
 */
export function sideOf(state, join, side, on) {
  const clip = join[side];
  const n = (state.clips ?? []).indexOf(clip);
  const shift = startsOf(state.clips ?? [])[n] - clip.from;
  const length = state.day?.lengths[clip.source] ?? 0;
  const piece = piecesOf(state)[n];
  const whole = { ...piece, start: shift, from: 0, length, fadeIn: NO_FADE, fadeOut: NO_FADE };
  /** @type {Pairs} */
  const map = mapOf(state, clip).map(([ownS, refS]) => [ownS + shift / state.rate, refS]);
  const label = `${clip.name} ${on ? "playing through" : "alone"}`;
  return { ...ofPieces(state, label, [on ? whole : piece], map), end: Infinity };
}

/** Give a sound that the server mixes. @type {(state: State, label: string, query: Record<string, string>, route?: string) => Programme} */
export function fromServer(state, label, query, route = "audio") {
  return {
    ...ofPieces(state, label, []),
    end: Infinity,
    mixed: true,
    async read(start, count) {
      const both = new Float32Array(
        await (await get(route, { ...query, start, count })).arrayBuffer(),
      );
      return [0, 1].map((side) =>
        Float32Array.from({ length: count }, (_, n) => both[2 * n + side]),
      );
    },
  };
}
