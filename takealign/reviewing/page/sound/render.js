// Pieces of recordings, faded and summed exactly as render/clips.py does it for the export.

import { CHUNK, chunk } from "./samples.js";

/** @import { Curve } from "../types.js" */
/** @typedef {{length: number, curve: Curve}} Fade */

/**
 * @typedef {object} Piece
 * @property {string} source
 * @property {number} start In what is played.
 * @property {number} length
 * @property {number} from In its recording.
 * @property {number} gain_db
 * @property {Fade} fadeIn
 * @property {Fade} fadeOut
 */

/** @type {Fade} */
export const NO_FADE = { length: 0, curve: "linear" };

/** Give the rising gain at a share of the way through a fade. @type {(curve: Curve, share: number) => number} */
export function rising(curve, share) {
  const within = Math.min(Math.max(share, 0), 1);
  return curve === "linear" ? within : Math.sin((Math.PI / 2) * within);
}

/** @type {(piece: Piece, offset: number) => number} */
function fadeAt({ fadeIn, fadeOut, length }, offset) {
  const early = offset < fadeIn.length ? rising(fadeIn.curve, (offset + 0.5) / fadeIn.length) : 1;
  const left = length - offset - 0.5;
  return left < fadeOut.length ? early * rising(fadeOut.curve, left / fadeOut.length) : early;
}

/**
 * Render `count` samples of each channel.
 * @type {(pieces: Piece[], start: number, count: number, channels: number) => Promise<Float32Array<ArrayBuffer>[]>}
 */
export async function rendered(pieces, start, count, channels) {
  const wanted = [];
  for (const piece of pieces) {
    const shift = piece.from - piece.start;
    const first = Math.max(start + shift, piece.from, 0);
    const stop = Math.min(start + count + shift, piece.from + piece.length);
    for (let at = first; at < stop; at = (Math.floor(at / CHUNK) + 1) * CHUNK) {
      const index = Math.floor(at / CHUNK);
      const length = Math.min((index + 1) * CHUNK, stop) - at;
      wanted.push({
        piece,
        at,
        length,
        into: at - shift - start,
        audio: chunk(piece.source, index, channels),
      });
    }
  }
  const sums = Array.from({ length: channels }, () => new Float32Array(count));
  const audios = await Promise.all(wanted.map(({ audio }) => audio));
  for (const [k, { piece, at, length, into }] of wanted.entries()) {
    const gains = new Float32Array(length);
    const gain = 10 ** (piece.gain_db / 20);
    for (let n = 0; n < length; n++) gains[n] = gain * fadeAt(piece, at + n - piece.from);
    sums.forEach((sum, channel) => {
      const own = audios[k].subarray(channel * CHUNK + (at % CHUNK));
      for (let n = 0; n < length; n++) sum[into + n] += own[n] * gains[n];
    });
  }
  return sums;
}
