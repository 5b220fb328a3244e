// The whole performance in one strip: its notes, its proposals, and the stretch in view.

import { fill, STATE_COLOURS, sheetOf, write } from "./canvas.js";
import { proposals } from "./changes.js";
import { isRecorded, players, rangeOf } from "./players.js";
import { chosenTime } from "./selection.js";
import { GUTTER, viewport } from "./viewport.js";

const MARKS = 9; // The height of the proposals' marks.
const pixelsPerS = () => (viewport.width - GUTTER) / players.duration_s;

/** @param {number} x */
export const timeInOverview = (x) => (x - GUTTER) / pixelsPerS();

const notes = new OffscreenCanvas(1, 1);
let drawnFor = "";

/**
 * Gives a picture of every note. It is kept, since scrolling does not change it.
 * @param {import("./canvas.js").Sheet} sheet
 */
function notesOf({ colours, width, height }) {
  const key = `${players.stamp} ${colours.faint} ${width} ${devicePixelRatio}`;
  const pen = notes.getContext("2d");
  if (key === drawnFor || !pen) return notes;
  drawnFor = key;
  notes.width = Math.max(width * devicePixelRatio, 1);
  notes.height = Math.max(height * devicePixelRatio, 1);
  pen.scale(devicePixelRatio, devicePixelRatio);
  const scale = pixelsPerS();
  const playing = players.tracks.filter((track) => track.notes.some(isRecorded));
  const low = Math.min(...playing.map((track) => rangeOf(track)[0]));
  const high = Math.max(...playing.map((track) => rangeOf(track)[1]));
  pen.fillStyle = colours.faint;
  for (const track of playing) {
    for (const note of track.notes.filter(isRecorded)) {
      const y = MARKS + 2 + ((high - note.pitch) / (high - low)) * (height - MARKS - 7);
      const length = Math.max((note.end_s - note.start_s) * scale - 1, 0.5);
      pen.fillRect(GUTTER + note.start_s * scale, Math.round(y), length, 1);
    }
  }
  return notes;
}

/** @param {HTMLCanvasElement} canvas */
export function drawOverview(canvas) {
  const sheet = sheetOf(canvas);
  const { pen, width, height } = sheet;
  const scale = pixelsPerS();
  const xOf = (/** @type {number} */ at_s) => GUTTER + at_s * scale;
  const [left, span] = [xOf(viewport.from_s), Math.max(viewport.span_s * scale, 3)];
  fill(sheet, "panel", 0, 0, GUTTER, height);
  write(sheet, "faint", "Overview", 10, height / 2);
  fill(sheet, "line", GUTTER - 1, 0, 1, height);
  fill(sheet, "line", 0, height - 1, width, 1);
  if (!players.tracks.length) return;
  fill(sheet, "blue-fill", left, 0, span, height - 1);
  pen.drawImage(notesOf(sheet), 0, 0, width, height);
  for (const one of proposals()) {
    fill(sheet, STATE_COLOURS[one.state], xOf(one.start_s) - 1, 1, 3, one.accepted ? 4 : MARKS - 1);
  }
  for (const x of [left, left + span - 1]) fill(sheet, "blue", x, 0, 1, height - 1);
  fill(sheet, "ink", xOf(chosenTime()), 0, 1, height - 1);
}
