// Ratings, notes and the recorder's cues, drawn over a pass.

import { fill, polygon, write } from "../canvas.js";
import { axis, LEFT } from "./layout.js";
import { ratingsOf, ratingWords } from "./ratings.js";

/** @import { Sheet } from "../canvas.js" */
/** @import { Row } from "./layout.js" */

const [BAND, LABEL, PAD] = [3, 13, 4];

/** Add the grades' colours, which desk.css has, to a sheet's. @param {Sheet} sheet */
export function withGradeColours({ pen, colours }) {
  const style = getComputedStyle(pen.canvas);
  for (const name of ["best", "good", "fair", "bad", "on-grade", "on-bad"])
    colours[name] = style.getPropertyValue(`--${name}`);
}

/** `row` is the room for the waveform, and `endS` where the pass ends. @type {(sheet: Sheet, row: Row, name: string, endS: number) => void} */
export function drawRatings(sheet, { top, height }, name, endS) {
  const { x } = axis(sheet.width);
  const shown = ratingsOf(name).filter((one) => x(one.to_s) >= LEFT && x(one.from_s) < sheet.width);
  /** @param {number} atS */
  const within = (atS) => Math.min(Math.max(x(atS), LEFT), sheet.width);
  for (const { from_s, to_s, grade, cue, whole } of shown) {
    const [left, right] = [within(from_s), within(to_s)];
    if (grade === "bad") fill(sheet, "paper", left, top, right - left, height, 0.6);
    if (grade) fill(sheet, grade, left, top, right - left, BAND);
    else if (cue) {
      fill(sheet, "ink", left, top, 1, height);
      polygon(sheet, "ink", [
        [left, top - 4],
        [left + 8, top],
        [left, top + 4],
      ]);
    } else if (!whole) fill(sheet, "ink", left, top + BAND, right - left, 1);
  }
  let free = -Infinity;
  for (const one of shown.toSorted((a, b) => a.from_s - b.from_s || +!a.grade - +!b.grade)) {
    const { from_s, to_s, grade, cue } = one;
    const left = Math.max(within(from_s) + Number(cue), free);
    // A grade's label keeps to its stretch. Others may run on to the next thing that is said.
    const later = shown
      .filter((other) => x(other.from_s) > left + PAD)
      .map((other) => other.from_s);
    const right = within(Math.min(grade ? to_s : endS, ...later));
    const words = fitted(sheet, ratingWords(one), right - left - 2 * PAD);
    if (!words || left > x(to_s) + PAD) continue;
    const width = sheet.pen.measureText(words).width + 2 * PAD;
    fill(sheet, grade ?? "paper", left, top + BAND, width, LABEL, grade ? 1 : 0.9);
    const ink = grade === "bad" ? "on-bad" : grade ? "on-grade" : "ink";
    write(sheet, ink, words, left + PAD, top + BAND + LABEL / 2);
    free = left + width + 2;
  }
}

/** Shorten some words to fit into `room`, or give none. @type {(sheet: Sheet, words: string, room: number) => string} */
function fitted({ pen }, words, room) {
  const { width } = pen.measureText(words);
  if (width <= room) return words;
  const letters = Math.floor((words.length * room) / width) - 2;
  return letters < 3 ? "" : `${words.slice(0, letters)}…`;
}
