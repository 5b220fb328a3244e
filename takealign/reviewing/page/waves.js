// Drawing a recording: as an outline, as single samples, or as a spectrogram.

import { COLUMNS, SPECTRA, spectrumTile, waveTile } from "./tiles.js";

/**
 * @typedef {object} Box Where a recording is drawn, in pixels.
 * @property {number} left
 * @property {number} right
 * @property {number} top
 * @property {number} height
 * @property {(x: number) => number} sampleAt
 */

const DOTS_FROM = 5; // Pixels between samples.

/** @param {Box} box */
const samplesInPixel = ({ left, right, sampleAt }) =>
  (sampleAt(right) - sampleAt(left)) / (right - left);

/**
 * Make a function that gives the least and the greatest value between two samples, into `range`.
 * Until a tile has come, the next coarser one stands in.
 * @type {(source: string, step: number, range: number[]) => (from: number, to: number) => void}
 */
function measurer(source, step, range) {
  let [index, coarser] = [-1, 1];
  /** @type {Float32Array | undefined} */
  let tile;
  return (from, to) => {
    range[0] = Infinity;
    range[1] = -Infinity;
    for (let column = Math.max(Math.floor(from / step), 0); column <= to / step; column++) {
      if (Math.floor(column / COLUMNS) !== index) {
        index = Math.floor(column / COLUMNS);
        tile = waveTile(source, step, index);
        coarser = tile ? 1 : 4;
        tile ??= waveTile(source, 4 * step, index >> 2, false);
      }
      if (!tile) continue;
      const at = 2 * (Math.floor(column / coarser) % COLUMNS);
      range[0] = Math.min(range[0], tile[at]);
      range[1] = Math.max(range[1], tile[at + 1]);
    }
  };
}

/** @param {Box} box */
const stepFor = (box) => 4 ** Math.max(Math.floor(Math.log2(samplesInPixel(box)) / 2), 0);

/** Give the greatest value in a box, as far as its tiles have come. @type {(source: string, box: Box) => number} */
export function peakIn(source, box) {
  const range = [0, 0];
  measurer(source, stepFor(box), range)(box.sampleAt(box.left), box.sampleAt(box.right));
  return Math.max(-range[0], range[1], 0);
}

/**
 * Draw a waveform in the pen's fill colour. With a gain of 1, the day's loudest fills the box.
 * @type {(pen: CanvasRenderingContext2D, source: string, box: Box, gainAt: (x: number) => number) => void}
 */
export function drawWave(pen, source, box, gainAt) {
  const { left, right, top, height, sampleAt } = box;
  if (right - left < 1) return;
  const range = [0, 0];
  const measure = measurer(source, stepFor(box), range);
  /** @type {(value: number, gain: number) => number} */
  const y = (value, gain) => top + (height / 2) * (1 - Math.max(Math.min(value * gain, 1), -1));
  const apart = 1 / samplesInPixel(box);
  if (apart > 1) {
    const first = sampleAt(left);
    pen.beginPath();
    for (let at = Math.max(Math.ceil(first), 0); at <= sampleAt(right); at++) {
      measure(at, at);
      const x = left + (at - first) * apart;
      if (range[0] > range[1]) continue;
      pen.lineTo(x, y(range[0], gainAt(x)));
      if (apart >= DOTS_FROM) pen.fillRect(x - 1.5, y(range[0], gainAt(x)) - 1.5, 3, 3);
    }
    pen.strokeStyle = pen.fillStyle;
    pen.stroke();
    return;
  }
  let from = sampleAt(Math.ceil(left));
  for (let x = Math.ceil(left); x < right; x++) {
    const to = sampleAt(x + 1);
    measure(from, to);
    from = to;
    const gain = gainAt(x);
    if (range[0] > range[1] || !gain) continue;
    const high = Math.round(y(range[1], gain));
    pen.fillRect(x, high, 1, Math.max(Math.round(y(range[0], gain)) - high, 1));
  }
}

/** Draw a spectrogram into a box whose time runs evenly. @type {(pen: CanvasRenderingContext2D, source: string, box: Box) => void} */
export function drawSpectrum(pen, source, box) {
  const inPixel = samplesInPixel(box);
  const step = 2 ** Math.min(Math.max(Math.ceil(Math.log2(inPixel)), 4), 12);
  const [first, size] = [box.sampleAt(box.left), SPECTRA * step];
  for (let n = Math.max(Math.floor(first / size), 0); n * size < box.sampleAt(box.right); n++) {
    const tile = spectrumTile(source, step, n);
    const x = box.left + (n * size - first) / inPixel;
    if (tile) pen.drawImage(tile, x, box.top, size / inPixel + 0.5, box.height);
  }
}
