// The pitch curve of the chosen note, as it was played and as it is changed.

import { clamp } from "../dom.js";
import { ask } from "../store.js";
import { BOLD, fill, STATE_COLOURS, sheetOf, write } from "./canvas.js";
import { changeOf } from "./changes.js";
import { players } from "./players.js";
import { drawBarLines } from "./ruler.js";
import { chosenNote } from "./selection.js";
import { GUTTER, xOf } from "./viewport.js";

/** @import { Picked } from "./types.js" */

/** @type {{key: string, points: [number, number | null][]}} */
let curve = { key: "", points: [] };

/**
 * Gives a note's curve. One that is not here yet is fetched, and is empty meanwhile.
 * @param {Picked} picked
 * @param {() => void} arrived
 */
function pointsOf({ row, n, note }, arrived) {
  const key = `${players.stamp} ${row} ${n}`;
  if (curve.key !== key) {
    const mine = { key, points: [] };
    curve = mine;
    if (note.status === "missing") return [];
    ask(`note-curve?track=${row}&note=${n}`).then(async (response) => {
      mine.points = await response.json();
      arrived();
    });
  }
  return curve.points;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {() => void} arrived Called when there is more to draw.
 */
export function drawPitch(canvas, arrived) {
  const sheet = sheetOf(canvas);
  const { pen, colours, width, height } = sheet;
  const picked = chosenNote();
  const change = picked && changeOf(picked.track, picked.n, "pitch");
  const off = picked ? 100 * (picked.note.pitch - Math.round(picked.note.pitch)) : 0;
  const reach = 50 * Math.max(Math.ceil(Math.abs(off + (change?.size ?? 0)) / 50), 1);
  const yOf = (/** @type {number} */ cents) =>
    clamp(height / 2 - (cents / reach) * (height / 2 - 14), 1, height - 1);
  drawBarLines(sheet);
  for (const cents of [-reach, 0, reach]) {
    fill(sheet, cents ? "line" : "faint", GUTTER, yOf(cents), width, 1);
  }
  /**
   * @param {[number, number | null][]} points
   * @param {string} colour
   * @param {number} added
   * @param {number[]} dashes
   */
  const trace = (points, colour, added, dashes) => {
    pen.beginPath();
    points.forEach(([at_s, cents], k) => {
      if (cents === null) return;
      const joined = k > 0 && points[k - 1][1] !== null;
      pen[joined ? "lineTo" : "moveTo"](xOf(at_s), yOf(cents + added));
    });
    Object.assign(pen, { strokeStyle: colour, lineWidth: 2, lineJoin: "round" });
    pen.setLineDash(dashes);
    pen.stroke();
  };
  if (picked) {
    const [points, x] = [pointsOf(picked, arrived), xOf(picked.note.start_s)];
    fill(sheet, "blue", x, 0, xOf(picked.note.end_s) - x, height, 0.09);
    trace(points, colours.blue, 0, []);
    if (change) {
      trace(
        points,
        colours[STATE_COLOURS[change.state]],
        change.size,
        change.accepted ? [] : [5, 3],
      );
    }
  }
  fill(sheet, "panel", 0, 0, GUTTER, height);
  fill(sheet, "line", GUTTER - 1, 0, 1, height);
  write(sheet, "faint", `+${reach} cents`, 10, yOf(reach));
  write(sheet, "ink", picked ? `${picked.note.name} in tune` : "In tune", 10, yOf(0), BOLD);
  write(sheet, "faint", `−${reach} cents`, 10, yOf(-reach));
}
