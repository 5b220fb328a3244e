// Tempo, level and articulation, before and after, over the time as it was played.

import { fill, sheetOf, write } from "../canvas.js";
import { clamp, el } from "../dom.js";
import { leading } from "../maps.js";
import { goTo, trial } from "./trial.js";

/** @import { Sheet } from "../canvas.js" */
/** @import { Curve } from "./types.js" */

const [LEFT, RIGHT, HEAD, FOOT] = [34, 6, 26, 20];
const [PAGE_S, WHOLE_UP_TO_S] = [40, 60];
const canvas = el("canvas", { id: "curves", role: "img", "aria-label": "The three curves" });
const playhead = el("div", { class: "playhead" });
export const root = el("div", { class: "stage" }, canvas, playhead);
let [fromS, toS] = [0, 1];

/** Give the page of a long piece on which the cursor is. */
function page() {
  const lengthS = trial.facts?.length_s ?? 1;
  if (lengthS <= WHOLE_UP_TO_S) return [0, lengthS];
  const firstS = Math.min(Math.floor(trial.cursorS / PAGE_S) * PAGE_S, lengthS - PAGE_S);
  return [firstS, firstS + PAGE_S];
}

/** @type {(atS: number, width: number) => number} */
const xOf = (atS, width) => LEFT + ((width - LEFT - RIGHT) * (atS - fromS)) / (toS - fromS);

canvas.onclick = ({ offsetX }) => {
  const share = (offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT);
  goTo(fromS + (toS - fromS) * clamp(share, 0, 0.999));
};

/** @type {(sheet: Sheet, points: number[][], shaped: boolean) => void} */
function trace({ pen, colours }, points, shaped) {
  const heard = shaped !== trial.unshaped;
  pen.setLineDash(shaped ? [] : [4, 3]);
  pen.strokeStyle = colours[shaped ? "blue" : heard ? "ink" : "faint"];
  pen.lineWidth = heard ? 2 : 1;
  pen.lineJoin = "round";
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

/** @type {(sheet: Sheet, curve: Curve, top: number, height: number) => void} */
function panel(sheet, { title, times_s, before, after }, top, height) {
  const { pen, width } = sheet;
  const first = Math.max(leading(times_s, (atS) => atS < fromS) - 1, 0);
  const stop = leading(times_s, (atS) => atS < toS) + 1;
  const both = [before, after].map((values) => values.slice(first, stop));
  const sorted = both.flat().sort((a, b) => a - b);
  write(sheet, "ink", title, LEFT, top - 11);
  if (!sorted.length) return;
  // A beat that is far too quick must not flatten the rest. Round bounds keep the scale still.
  const [least, usual] = [sorted[0] - 1, sorted[Math.floor(0.95 * sorted.length)]];
  const most = Math.min(sorted[sorted.length - 1] + 1, 2 * usual - least);
  const step = [2, 5, 10, 20, 50, 100, 200].find((one) => most - least < 5 * one) ?? 500;
  const [low, high] = [Math.floor(least / step) * step, Math.ceil(most / step) * step];
  const yOf = (/** @type {number} */ value) => top + (height * (high - value)) / (high - low);
  pen.textAlign = "right";
  for (let value = low; value <= high; value += step) {
    fill(sheet, "line", LEFT, Math.round(yOf(value)), width - LEFT - RIGHT, 1);
    write(sheet, "faint", String(value), LEFT - 5, yOf(value));
  }
  pen.textAlign = "left";
  pen.save();
  pen.beginPath();
  pen.rect(LEFT, top, width - LEFT - RIGHT, height);
  pen.clip();
  for (const n of [0, 1]) {
    const points = both[n].map((value, k) => [xOf(times_s[first + k], width), yOf(value)]);
    trace(sheet, points, n > 0);
  }
  pen.restore();
}

export function draw() {
  const { facts, outline } = trial;
  if (!(facts && outline && canvas.isConnected)) return;
  [fromS, toS] = page();
  const sheet = sheetOf(canvas);
  const { pen, width, height } = sheet;
  const each = (height - FOOT) / outline.curves.length;
  let free = LEFT;
  for (const [atS, name] of facts.bars) {
    const x = xOf(atS, width);
    if (x < free || atS > toS) continue;
    for (const n of outline.curves.keys()) fill(sheet, "line", x, n * each + HEAD, 1, each - HEAD);
    free = x + write(sheet, "faint", free > LEFT ? name : `Bar ${name}`, x, height - 8) + 14;
  }
  for (const [n, curve] of outline.curves.entries())
    panel(sheet, curve, n * each + HEAD, each - HEAD);
  pen.save();
  for (const [n, name] of ["as played", "shaped"].entries()) {
    const [x, y] = [width - 160 + 90 * n, HEAD - 11];
    trace(
      sheet,
      [
        [x, y],
        [x + 20, y],
      ],
      n > 0,
    );
    write(sheet, "faint", name, x + 25, y);
  }
  pen.restore();
}

/** Move the playhead, and turn the page if it has left it. */
export function tick() {
  if (page()[0] !== fromS) draw();
  playhead.style.transform = `translateX(${xOf(trial.cursorS, canvas.clientWidth)}px)`;
}
