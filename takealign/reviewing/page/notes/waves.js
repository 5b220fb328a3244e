// The tracks' waveforms, fetched in tiles that hold every track.

import { clamp } from "../dom.js";
import { ask } from "../store.js";
import { players } from "./players.js";
import { GUTTER, pixelsPerS, timeAt } from "./viewport.js";

/** @import { Sheet } from "./canvas.js" */

const KEPT = 200;
const OPACITY = 80; // Of 255.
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
function columnsInView(width, arrived) {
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

const stencil = new OffscreenCanvas(1, 1);
let pixels = new ImageData(1, 1);

/**
 * Draws the waveforms of some tracks, each between two heights.
 * @param {Sheet} sheet
 * @param {{row: number, top: number, bottom: number}[]} strips
 * @param {() => void} arrived Called when there is more to draw.
 */
export function drawWaves({ pen, colours, width, height }, strips, arrived) {
  if (!strips.length || !width || !height) return;
  if (pixels.width !== width || pixels.height !== height) {
    pixels = new ImageData(width, height);
    Object.assign(stencil, { width, height });
  }
  // Set as pixels, since tens of thousands of rectangles would not be drawn within a frame.
  const words = new Uint32Array(pixels.data.buffer).fill(0);
  const ink = wordOf(pen, colours.faint);
  const columns = columnsInView(width, arrived);
  for (const { row, top, bottom } of strips) {
    const start = 2 * row * players.waves.columns;
    const [middle, scale] = [(top + bottom) / 2, (bottom - top) / 254];
    for (const { x, peaks, first, last } of columns) {
      let low = 0;
      let high = 0;
      for (let k = first; k <= last; k++) {
        low = Math.min(low, peaks[start + 2 * k]);
        high = Math.max(high, peaks[start + 2 * k + 1]);
      }
      const end = Math.min(Math.round(middle - low * scale), height - 1);
      for (let y = Math.max(Math.round(middle - high * scale), 0); y <= end; y++) {
        words[y * width + x] = ink;
      }
    }
  }
  stencil.getContext("2d")?.putImageData(pixels, 0, 0);
  pen.drawImage(stencil, 0, 0);
}

/**
 * Gives an opaque colour as one pixel, made faint.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} colour
 */
function wordOf(pen, colour) {
  pen.fillStyle = colour; // Which reads back as #rrggbb, however it was written.
  const rgb = Number.parseInt(String(pen.fillStyle).slice(1), 16);
  return new Uint32Array(Uint8Array.of(rgb >> 16, rgb >> 8, rgb, OPACITY).buffer)[0];
}
