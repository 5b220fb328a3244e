// The rows above the waveforms: the whole album, times, bars, and the user's ranges.

import { fill, roundTimes, shorterNames, write } from "../canvas.js";
import { leading } from "../maps.js";
import { day, store } from "../store.js";
import { axis, LEFT } from "./layout.js";
import { view } from "./view.js";

/** @import { Sheet } from "../canvas.js" */
/** @import { Row } from "./layout.js" */

/** @type {(sheet: Sheet, row: Row) => void} */
export function drawWhole(sheet, { top, height }) {
  const x = (/** @type {number} */ atS) => LEFT + (atS / day().duration_s) * (sheet.width - LEFT);
  fill(sheet, "panel", LEFT, top, sheet.width, height - 2);
  const width = Math.max(x(view.fromS + view.spanS) - x(view.fromS), 3);
  fill(sheet, "blue-fill", x(view.fromS), top, width, height - 2);
  fill(sheet, "blue", x(view.fromS), top + height - 4, width, 2);
  for (const work of day().works.length > 1 ? day().works : []) {
    fill(sheet, "faint", x(work.start_s), top, 1, height - 2);
    write(
      sheet,
      "ink",
      work.name,
      x(work.start_s) + 4,
      top + 8,
      x(work.end_s) - x(work.start_s) - 8,
    );
  }
}

/** @type {(sheet: Sheet, row: Row) => void} */
export function drawTimes(sheet, { top, height }) {
  const { x, inPixelS } = axis(sheet.width);
  for (const [atS, words] of roundTimes(view.fromS, view.fromS + view.spanS, 90 * inPixelS)) {
    fill(sheet, "faint", x(atS), top + 4, 1, height - 6);
    write(sheet, "faint", words, x(atS) + 4, top + height / 2);
  }
}

/** Draw the bars' numbers, with lines down to `bottom`. @type {(sheet: Sheet, row: Row, bottom: number) => void} */
export function drawBars(sheet, { top, height }, bottom) {
  const { bars } = day();
  const { x } = axis(sheet.width);
  let free = -Infinity;
  for (
    let n = Math.max(leading(bars, (bar) => bar.start_s <= view.fromS) - 1, 0);
    n < bars.length;
    n++
  ) {
    const { label, mark, start_s, end_s } = bars[n];
    const left = Math.max(x(start_s), LEFT);
    if (left > sheet.width) break;
    if (left < free || x(end_s) < LEFT || (left > x(start_s) && x(end_s) < LEFT + 50)) continue;
    if (left === x(start_s)) fill(sheet, "faint", left, top, 1, bottom - top, 0.3);
    free =
      left +
      22 +
      write(sheet, "ink", mark ? `${label} [${mark}]` : label, left + 4, top + height / 2);
  }
}

/** @type {(sheet: Sheet, row: Row) => void} */
export function drawChosen(sheet, { top, height }) {
  const { x } = axis(sheet.width);
  for (const { name, from_s, to_s, decision } of store.state.ranges) {
    const [left, right] = [Math.max(x(from_s), LEFT), Math.min(x(to_s), sheet.width)];
    if (left > right) continue;
    fill(
      sheet,
      "green",
      left,
      top + 1,
      right - left,
      height - 3,
      decision === view.replaces ? 0.6 : 0.25,
    );
    write(sheet, "ink", shorterNames(name), left + 4, top + height / 2, right - left - 8);
  }
}
