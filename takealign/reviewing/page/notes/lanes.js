// The players one above the other: each with its waveform, its notes, and what is changed.

import { clamp } from "../dom.js";
import { BOLD, FONT, fill, STATE_COLOURS, sheetOf, write } from "./canvas.js";
import { about, carriedMs, changeOf, SIGNS, signed } from "./changes.js";
import { isRecorded, players, rangeOf } from "./players.js";
import { drawBarLines } from "./ruler.js";
import { chosenNote, chosenProposal, chosenRow } from "./selection.js";
import { GUTTER, pixelsPerS, timeAt, viewport, xOf } from "./viewport.js";
import { drawWaves } from "./waves.js";

/** @import { Sheet } from "./canvas.js" */
/** @import { Sounded, Track } from "./types.js" */

const NOTE = 15; // Heights, in pixels.
const REMARKS = 17;
const LEAST_LANE = 56;

/** @param {number} room The height that all the lanes have. */
export const laneHeight = (room) =>
  Math.max(Math.floor(room / Math.max(players.tracks.length, 1)), LEAST_LANE);

/**
 * Gives the top of a note within its lane, which is higher for a higher pitch.
 * @param {Track} track
 * @param {Sounded} note
 * @param {number} lane
 */
function topOf(track, note, lane) {
  const [low, high] = rangeOf(track);
  const share = (high - Math.round(note.pitch)) / (high - low);
  return REMARKS + Math.round(clamp(share, 0, 1) * (lane - REMARKS - NOTE - 3));
}

/**
 * Finds the row and number of the note at a point, or near it. `y` is from the first lane's top.
 * @param {number} x
 * @param {number} y
 * @param {number} lane
 * @returns {[number, number] | undefined}
 */
export function noteUnder(x, y, lane) {
  const row = Math.floor(y / lane);
  const track = players.tracks[row];
  let [best, least] = [-1, Infinity];
  track?.notes.forEach((note, n) => {
    const aside = Math.max(xOf(note.start_s) - x, x - xOf(note.end_s), 0);
    const away = 100 * aside + Math.abs(row * lane + topOf(track, note, lane) + NOTE / 2 - y);
    if (isRecorded(note) && aside < 12 && away < least) [best, least] = [n, away];
  });
  return best >= 0 && x >= GUTTER ? [row, best] : undefined;
}

/**
 * @param {Sheet} sheet
 * @param {Sounded} note
 * @param {number} y
 * @param {"blue" | "green" | "amber" | "red"} colour
 * @param {boolean} isChosen
 */
function drawNote(sheet, note, y, colour, isChosen) {
  const x = xOf(note.start_s);
  const width = Math.max(xOf(note.end_s) - x - 1, 1);
  if (isChosen) fill(sheet, "ink", x - 2, y - 2, width + 4, NOTE + 4);
  if (isChosen || width <= 4) fill(sheet, colour, x, y, width, NOTE);
  else {
    // The waveform shows through, since in a low lane the notes cover most of it.
    if (note.status !== "missing") fill(sheet, `${colour}-fill`, x, y, width, NOTE, 0.65);
    sheet.pen.strokeStyle = sheet.colours[colour];
    sheet.pen.strokeRect(Math.round(x) + 0.5, y + 0.5, Math.round(width) - 1, NOTE - 1);
  }
  const left = Math.max(x, GUTTER) + 3;
  if (x + width - left > 7 * note.name.length) {
    write(sheet, isChosen ? "paper" : "ink", note.name, left, y + 8, isChosen ? BOLD : FONT);
  }
}

/**
 * Draws a track's notes, each with where it moves to, and above it what is done to it.
 * @param {Sheet} sheet
 * @param {Track} track
 * @param {number} top
 * @param {number} lane
 */
function drawNotes(sheet, track, top, lane) {
  const [chosen, to_s] = [chosenNote()?.note, timeAt(sheet.width)];
  const shows = (/** @type {Sounded} */ note) =>
    isRecorded(note) && note.end_s > viewport.from_s && note.start_s < to_s;
  let free = GUTTER;
  for (const note of track.extra.filter(shows)) {
    drawNote(sheet, note, top + topOf(track, note, lane), "red", false);
  }
  track.notes.forEach((note, n) => {
    if (!shows(note)) return;
    const own = about(track, n).filter((one) => one.state !== "rejected" && one.kind !== "patch");
    const has = (/** @type {string} */ state) => own.some((one) => one.state === state);
    const plain = has("open") ? "amber" : has("applied") ? "green" : "blue";
    const [x, y] = [xOf(note.start_s), top + topOf(track, note, lane)];
    drawNote(sheet, note, y, note.status === "played" ? plain : "red", note === chosen);
    const move = own.length ? changeOf(track, n, "timing") : undefined;
    const carried = carriedMs(track, n);
    if (carried) {
      const goal = x + (carried / 1000) * pixelsPerS();
      fill(sheet, STATE_COLOURS.applied, goal, top + REMARKS, 1, lane - REMARKS);
    }
    if (move) {
      const [goal, colour] = [x + (move.size / 1000) * pixelsPerS(), STATE_COLOURS[move.state]];
      fill(sheet, colour, goal - 1, top + REMARKS, 2, lane - REMARKS);
      fill(
        sheet,
        colour,
        Math.min(x, goal),
        top + REMARKS,
        Math.abs(goal - x),
        lane - REMARKS,
        0.2,
      );
    }
    let left = Math.max(x, GUTTER + 2);
    for (const one of left < free ? [] : own.filter((each) => each.note === n)) {
      const size = one.unit ? signed(one.size, one.unit) : note.status;
      const text = `${SIGNS[one.state]} ${{ end: "end ", bleed: "rest " }[String(one.kind)] ?? ""}${size}`;
      left += write(sheet, STATE_COLOURS[one.state], text, left, top + 9, BOLD) + 6;
      free = left;
    }
  });
}

/**
 * Draws the lanes that are in view.
 * @param {HTMLCanvasElement} canvas
 * @param {number} scrolled How far down, in pixels.
 * @param {() => void} arrived Called when there is more to draw.
 */
export function drawLanes(canvas, scrolled, arrived) {
  const sheet = sheetOf(canvas);
  const { width, height } = sheet;
  const lane = laneHeight(height);
  const [picked, proposal] = [chosenNote(), chosenProposal()];
  const span = picked && proposal?.kind !== "bleed" ? picked.note : proposal;
  if (span) {
    const x = xOf(span.start_s);
    fill(sheet, "blue", x, 0, xOf(span.end_s) - x, height, 0.09);
    // The other players' attacks are judged against this line.
    fill(sheet, "blue", x, 0, 1, height);
  }
  drawBarLines(sheet);
  const shown = players.tracks
    .map((track, row) => ({ track, row, top: row * lane - Math.round(scrolled) }))
    .filter(({ top }) => top + lane > 0 && top < height);
  const strips = shown.map(({ row, top }) => ({ row, top: top + REMARKS, bottom: top + lane - 3 }));
  drawWaves(sheet, strips, arrived);
  for (const { track, row, top } of shown) {
    drawNotes(sheet, track, top, lane);
    fill(sheet, row === chosenRow() ? "blue-fill" : "panel", 0, top, GUTTER, lane);
    write(sheet, "ink", track.name, 10, top + 16, "600 13px system-ui, sans-serif", GUTTER - 16);
    const part = track.part === track.name ? "" : (track.part ?? "No part");
    write(sheet, "faint", part, 10, top + 33, FONT, GUTTER - 16);
    fill(sheet, "line", 0, top + lane - 1, width, 1);
  }
  fill(sheet, "line", GUTTER - 1, 0, 1, height);
}
