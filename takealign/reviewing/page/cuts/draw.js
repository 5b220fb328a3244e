// One frame of the crossfade editor: the outgoing side above the incoming.

import { fill, polygon, roundTimes, write } from "../canvas.js";
import { mapOf } from "../comp.js";
import { through } from "../maps.js";
import { rising } from "../sound/render.js";
import { drawSpectrum, drawWave, peakIn } from "../waves.js";
import { centresOf, view } from "./view.js";

/** @import { Sheet } from "../canvas.js" */
/** @import { Join } from "../comp.js" */
/** @import { State } from "../types.js" */

export const [RULER, TICKS] = [22, 44]; // Where each ends.
const GAP = 6;
const [LOWEST_HZ, HIGHEST_HZ] = [50, 16_000]; // As recordings.py has them.

/** @type {(state: State, join: Join, width: number, height: number) => Layout} */
export function layoutOf(state, join, width, height) {
  const inPixel = (view.spanS * state.rate) / width;
  const centres = centresOf(join);
  const x = (/** @type {number} */ sample) => width / 2 + (sample - centres[0]) / inPixel;
  const map = mapOf(state, join.before);
  const ticks = join.cut.ranked_s.map((atS) => x(through(map, atS, 1) * state.rate));
  return {
    inPixel,
    centres,
    ticks,
    cutX: x(join.before.to),
    half: join.cut.fade / 2 / inPixel,
    lane: (height - TICKS - GAP) / 2,
  };
}
/** @typedef {{inPixel: number, centres: number[], ticks: number[], cutX: number, half: number, lane: number}} Layout */

/** @type {(sheet: Sheet, state: State, join: Join, layout: Layout) => void} */
function drawRuler(sheet, state, { before }, { cutX, inPixel, centres, ticks }) {
  const inPixelS = inPixel / state.rate;
  for (const [atS] of roundTimes(
    -cutX * inPixelS,
    (sheet.width - cutX) * inPixelS,
    80 * inPixelS,
  )) {
    const x = cutX + atS / inPixelS;
    fill(sheet, "faint", x, 4, 1, RULER - 6);
    write(
      sheet,
      "faint",
      atS ? `${atS > 0 ? "+" : "−"}${Number((1000 * Math.abs(atS)).toFixed(2))} ms` : "cut",
      x + 8,
      RULER / 2,
    );
  }
  fill(sheet, "panel", 0, RULER, sheet.width, TICKS - RULER - 2);
  const middle = (RULER + TICKS) / 2 - 1;
  let [left, right] = [0, sheet.width];
  ticks.forEach((x, n) => {
    if (x >= 0 && x <= sheet.width) {
      fill(sheet, "blue", x - 1, RULER, 2, TICKS - RULER - 2);
      write(sheet, "blue", String(n + 1), x + 5, middle);
    } else if (x < 0) left += 8 + write(sheet, "faint", `‹${n + 1}`, left + 4, middle);
    else {
      right -= 22;
      write(sheet, "faint", `${n + 1}›`, right, middle);
    }
  });
  const map = mapOf(state, before);
  for (const { start_s, label } of state.day?.bars ?? []) {
    const x = sheet.width / 2 + (through(map, start_s, 1) * state.rate - centres[0]) / inPixel;
    if (x < 0 || x > sheet.width) continue;
    fill(sheet, "faint", x, TICKS, 1, sheet.height, 0.5);
    write(sheet, view.spectrogram ? "amber" : "faint", `bar ${label}`, x + 4, sheet.height - 10);
  }
}

/** @type {(sheet: Sheet, rate: number, top: number, height: number) => void} */
function drawFrequencies({ pen, width }, rate, top, height) {
  const octaves = Math.log2(Math.min(HIGHEST_HZ, 0.49 * rate) / LOWEST_HZ);
  pen.fillStyle = "#fff";
  for (const hz of [100, 300, 1000, 3000, 10_000].filter((one) => one < 0.45 * rate)) {
    const y = top + height * (1 - Math.log2(hz / LOWEST_HZ) / octaves);
    pen.fillText(hz < 1000 ? `${hz} Hz` : `${hz / 1000} kHz`, width - 44, y);
  }
}

/** @type {(sheet: Sheet, state: State, join: Join) => void} */
export function draw(sheet, state, join) {
  const { pen, width, colours } = sheet;
  const layout = layoutOf(state, join, width, sheet.height);
  const { inPixel, centres, cutX, half, lane } = layout;
  const clips = [join.before, join.after];
  const boxes = centres.map((centre, side) => ({
    ...{ left: 0, right: width, top: TICKS + side * (lane + GAP), height: lane },
    sampleAt: (/** @type {number} */ x) => centre + (x - width / 2) * inPixel,
  }));
  const gains = clips.map((clip) => 10 ** (clip.gain_db / 20));
  const peak = Math.max(
    ...clips.map((clip, side) => gains[side] * peakIn(clip.source, boxes[side])),
    1e-4,
  );
  // In steps, so that a nudge or a change of gain does not rescale the picture.
  const scale = 0.95 / 2 ** (Math.ceil(2 * Math.log2(peak)) / 2);
  clips.forEach((clip, side) => {
    const [box, colour] = [boxes[side], side ? "green" : "blue"];
    /** @param {number} x */
    const fadeAt = (x) => rising(join.cut.curve, 0.5 + ((side ? 1 : -1) * (x - cutX)) / (2 * half));
    const [heardFrom, heardTo] = side
      ? [Math.max(cutX - half, 0), width]
      : [0, Math.min(cutX + half, width)];
    fill(sheet, "panel", 0, box.top, width, lane);
    if (view.spectrogram) {
      drawSpectrum(pen, clip.source, box);
      fill(
        sheet,
        "panel",
        side ? 0 : heardTo,
        box.top,
        side ? heardFrom : width - heardTo,
        lane,
        0.35,
      );
    } else {
      fill(sheet, `${colour}-fill`, heardFrom, box.top, heardTo - heardFrom, lane);
      Object.assign(pen, { fillStyle: colours.faint, globalAlpha: 0.45 });
      drawWave(pen, clip.source, box, () => scale * gains[side]);
      Object.assign(pen, { fillStyle: colours[colour], globalAlpha: 1 });
      drawWave(
        pen,
        clip.source,
        { ...box, left: heardFrom, right: heardTo },
        (x) => scale * gains[side] * fadeAt(x),
      );
    }
    for (const { name, take_s, words } of state.flaws) {
      const [from, to] = take_s.map(
        (atS) => width / 2 + (atS * state.rate - centres[side]) / inPixel,
      );
      if (name !== clip.name || to < 0 || from > width) continue;
      fill(
        sheet,
        "red",
        Math.max(from, 0),
        box.top + lane - 16,
        Math.min(to, width) - Math.max(from, 0),
        16,
        0.35,
      );
      write(sheet, "ink", words, Math.max(from, 0) + 4, box.top + lane - 8);
    }
    const xs = [0, ...Array.from({ length: 41 }, (_, n) => cutX + half * (n / 20 - 1)), width].sort(
      (a, b) => a - b,
    );
    pen.beginPath();
    for (const x of xs) pen.lineTo(x, box.top + 1 + (lane - 2) * (1 - fadeAt(x)));
    Object.assign(pen, { strokeStyle: view.spectrogram ? "#fff" : colours.ink, lineWidth: 1.5 });
    pen.stroke();
    pen.lineWidth = 1;
    if (view.spectrogram) drawFrequencies(sheet, state.rate, box.top, lane);
    const title = `${side ? "Incoming" : "Outgoing"}: ${clip.name}`;
    fill(sheet, "paper", 4, box.top + 6, pen.measureText(title).width + 12, 18, 0.85);
    write(sheet, "ink", title, 10, box.top + 15);
  });
  drawRuler(sheet, state, join, layout);
  const middle = TICKS + lane + GAP / 2;
  for (const x of [cutX - half, cutX + half]) fill(sheet, "ink", x - 3, middle - 9, 7, 18);
  fill(sheet, "red", cutX, 0, 1, sheet.height);
  polygon(sheet, "red", [
    [cutX - 7, 0],
    [cutX + 8, 0],
    [cutX + 0.5, 12],
  ]);
}
