// The bars and the times above the lanes, and the bar lines through them.

import { clock } from "../dom.js";
import { BOLD, fill, sheetOf, write } from "./canvas.js";
import { players } from "./players.js";
import { GUTTER, pixelsPerS, timeAt, viewport, xOf } from "./viewport.js";

/** @import { Sheet } from "./canvas.js" */

const STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600];

/** Lists the bars that begin in view, thinned out until their names fit. */
function barsInView() {
  const { bars, duration_s } = players;
  const apart = (pixelsPerS() * duration_s) / Math.max(bars.length, 1);
  const every = 2 ** Math.max(Math.ceil(Math.log2(48 / apart)), 0);
  return bars
    .filter((_, n) => n % every === 0)
    .map((bar) => ({ ...bar, x: xOf(bar.start_s) }))
    .filter(({ x }) => x >= GUTTER && x < viewport.width);
}

/** @param {Sheet} sheet */
export function drawBarLines(sheet) {
  for (const { x } of barsInView()) fill(sheet, "faint", x, 0, 1, sheet.height, 0.45);
}

/** @param {HTMLCanvasElement} canvas */
export function drawRuler(canvas) {
  const sheet = sheetOf(canvas);
  const { width, height } = sheet;
  fill(sheet, "panel", 0, 0, width, height);
  const step_s = STEPS_S.find((one) => one * pixelsPerS() > 80) ?? 1200;
  for (let n = Math.ceil(viewport.from_s / step_s); n * step_s < timeAt(width); n++) {
    fill(sheet, "line", xOf(n * step_s), 2, 1, 13);
    write(sheet, "faint", clock(n * step_s), xOf(n * step_s) + 4, 9);
  }
  for (const { x, name, mark } of barsInView()) {
    fill(sheet, "faint", x, 18, 1, height - 18);
    write(sheet, "ink", mark ? `${name} [${mark}]` : name, x + 4, 26, BOLD);
  }
  write(sheet, "faint", "Time", 10, 9);
  write(sheet, "faint", "Bar", 10, 26);
  fill(sheet, "line", 0, height - 1, width, 1);
}
