// Waveforms and spectrograms, fetched in tiles as they come into view.

import { complain, get } from "./server.js";

export const [COLUMNS, SPECTRA, BANDS] = [1024, 256, 192]; // As recordings.py has them.
const [KEPT, AT_ONCE] = [4000, 3]; // More requests at once would hold up the sound.
const HEAT = [
  [8, 10, 30],
  [50, 20, 100],
  [150, 40, 110],
  [235, 110, 60],
  [250, 210, 90],
  [255, 255, 225],
];

/** @typedef {Float32Array | OffscreenCanvas} Tile */
/** @typedef {{kind: "wave" | "spectrum", source: string, step: number, index: number}} Wanted */

/** @type {Map<string, Tile | null>} Null while it is fetched, or if it cannot be had. */
const tiles = new Map();
/** @type {Map<string, Wanted>} */
const wanted = new Map();
let fetching = 0;

export const arrivals = { listener: () => {} };

/** Forget what earlier frames lacked, as it may be out of view now. */
export const beginFrame = () => wanted.clear();

export const forgetTiles = () => tiles.clear();

export const lacking = () => wanted.size + fetching;

/** @param {Uint8Array} shades */
function coloured(shades) {
  const image = new ImageData(SPECTRA, BANDS);
  shades.forEach((shade, n) => {
    const at = (shade / 256) * (HEAT.length - 1);
    const [low, high] = HEAT.slice(Math.floor(at));
    for (let k = 0; k < 3; k++) image.data[4 * n + k] = low[k] + (at % 1) * (high[k] - low[k]);
    image.data[4 * n + 3] = 255;
  });
  const canvas = new OffscreenCanvas(SPECTRA, BANDS);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

async function fetchNext() {
  const [next] = wanted;
  if (!next || fetching >= AT_ONCE) return;
  const [key, { kind, ...query }] = next;
  wanted.delete(key);
  tiles.set(key, null);
  fetching++;
  try {
    const bytes = await (await get(kind, query)).arrayBuffer();
    tiles.set(key, kind === "wave" ? new Float32Array(bytes) : coloured(new Uint8Array(bytes)));
    if (tiles.size > KEPT) tiles.delete(tiles.keys().next().value ?? "");
  } catch (error) {
    complain(error);
  }
  fetching--;
  arrivals.listener();
  fetchNext();
}

/** @type {(tile: Wanted, fetch: boolean) => Tile | null | undefined} */
function tileOf(tile, fetch) {
  const key = `${tile.kind} ${tile.source} ${tile.step} ${tile.index}`;
  if (fetch && !tiles.has(key)) {
    wanted.set(key, tile);
    fetchNext();
  }
  return tiles.get(key);
}

/**
 * Give the least and the greatest of each `step` samples, if they are here yet.
 * @type {(source: string, step: number, index: number, fetch?: boolean) => Float32Array | undefined}
 */
export function waveTile(source, step, index, fetch = true) {
  const tile = tileOf({ kind: "wave", source, step, index }, fetch);
  return tile instanceof Float32Array ? tile : undefined;
}

/** @type {(source: string, step: number, index: number) => OffscreenCanvas | undefined} */
export function spectrumTile(source, step, index) {
  const tile = tileOf({ kind: "spectrum", source, step, index }, true);
  return tile instanceof OffscreenCanvas ? tile : undefined;
}
