// The tracks' waveforms, fetched in tiles that hold every track.

import { clamp } from "../dom.js";
import { ask } from "../store.js";
import { players } from "./players.js";
import { GUTTER, pixelsPerS, timeAt } from "./viewport.js";

/** @import { Sheet } from "./canvas.js" */

const KEPT = 200;
/** @type {Map<string, Int8Array | null>} Null while it is on its way. */
const tiles = new Map();
const keyOf = (/** @type {number} */ level, /** @type {number} */ tile) =>
  `${players.audio} ${level} ${tile}`;

/**
 * @param {number} level
 * @param {number} tile
 * @param {() => void} arrived
 */
async function fetchTile(level, tile, arrived) {
  const key = keyOf(level, tile);
  tiles.set(key, null);
  for (const old of [...tiles.keys()].slice(0, -KEPT)) tiles.delete(old);
  const response = await ask(`note-waves?level=${level}&tile=${tile}`);
  tiles.set(key, new Int8Array(await response.arrayBuffer()));
  arrived();
}

/**
 * Gives, for each pixel in view, its tile and its columns in that. A tile that is missing is
 * fetched, and a coarser one stands in for it.
 * @param {number} width
 * @param {() => void} arrived
 */
export function columnsInView(width, arrived) {
  const { finest_s, columns, levels } = players.waves;
  const wanted = clamp(Math.floor(-Math.log2(pixelsPerS() * finest_s)), 0, levels - 1);
  /** @type {{x: number, peaks: Int8Array, first: number, last: number}[]} */
  const found = [];
  for (let x = GUTTER; x < width && timeAt(x) < players.duration_s; x++) {
    for (let level = wanted; level < levels; level++) {
      const [from, to] = [x, x + 1].map((at) => Math.floor(timeAt(at) / finest_s / 2 ** level));
      const tile = Math.floor(from / columns);
      const peaks = tiles.get(keyOf(level, tile));
      if (peaks === undefined && level === wanted) fetchTile(level, tile, arrived);
      if (!peaks) continue;
      const first = from - tile * columns;
      found.push({ x, peaks, first, last: clamp(to - tile * columns - 1, first, columns - 1) });
      break;
    }
  }
  return found;
}

/**
 * Draws one track's waveform around the height `middle`.
 * @param {Sheet} sheet
 * @param {ReturnType<typeof columnsInView>} columns
 * @param {number} row
 * @param {number} middle
 * @param {number} reach
 */
export function drawWave({ pen, colours }, columns, row, middle, reach) {
  const start = 2 * row * players.waves.columns;
  pen.fillStyle = colours.faint;
  pen.globalAlpha = 0.3;
  for (const { x, peaks, first, last } of columns) {
    let [low, high] = [0, 0];
    for (let k = first; k <= last; k++) {
      low = Math.min(low, peaks[start + 2 * k]);
      high = Math.max(high, peaks[start + 2 * k + 1]);
    }
    const top = Math.round(middle - (high * reach) / 127);
    pen.fillRect(x, top, 1, Math.max(Math.round(middle - (low * reach) / 127) - top, 1));
  }
  pen.globalAlpha = 1;
}
