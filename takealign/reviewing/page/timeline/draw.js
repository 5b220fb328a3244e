// One frame of the timeline. Every recording is bent to the reference's time.

import { fill, polygon, shorterNames, write } from "../canvas.js";
import { clipMaps, joinsOf, spanOf } from "../comp.js";
import { onceFor, through } from "../maps.js";
import { day, store } from "../store.js";
import { drawWave } from "../waves.js";
import { drawRatings, withGradeColours } from "./draw_ratings.js";
import { axis, extentOf, LEFT, lanesOf, rows } from "./layout.js";
import { drawBars, drawChosen, drawTimes, drawWhole } from "./rulers.js";
import { COMP, heardPass, REFERENCE, view } from "./view.js";

/** @import { Sheet } from "../canvas.js" */
/** @import { Flaw, Pairs, Pass } from "../types.js" */
/** @import { Row } from "./layout.js" */

const COLOURS = { confident: "green", ambiguous: "amber", unsure: "red" };
const SIGNS = { confident: "", ambiguous: "? ", unsure: "! " };
const TITLES = { "run-through": "Run-through", guide: "Guide", joined: "Joined takes" };
const CAPTION = 14;

/** @type {(row: Row) => Row} */
const belowCaption = ({ top, height }) => ({ top: top + CAPTION, height: height - CAPTION - 3 });

const flawsByName = onceFor((/** @type {Flaw[]} */ flaws) => {
  /** @type {Map<string, Flaw[]>} */
  const own = new Map();
  for (const flaw of flaws) own.set(flaw.name, [...(own.get(flaw.name) ?? []), flaw]);
  return own;
});

/** @param {string} name */
export const flawsIn = (name) => flawsByName(store.state.flaws).get(name) ?? [];

/** The flaws that the comp still has. */
export const flawsHeard = () =>
  store.state.flaws.filter((one) => one.in_comp && one.kind !== "difference");

/**
 * @typedef {object} Block A stretch of a recording.
 * @property {string} source
 * @property {string} name
 * @property {Pairs} map
 * @property {[number, number]} spanS
 * @property {string} colour
 * @property {number} [gainDb]
 */

/** @type {(sheet: Sheet, row: Row, block: Block, selected: boolean) => void} */
function drawBlock(
  sheet,
  { top, height },
  { source, name, map, spanS, colour, gainDb = 0 },
  selected,
) {
  const { x, timeAt } = axis(sheet.width);
  const [left, right] = [Math.max(x(spanS[0]), LEFT), Math.min(x(spanS[1]), sheet.width)];
  if (left >= right) return;
  fill(sheet, `${colour}-fill`, left, top, right - left, height - 3);
  sheet.pen.fillStyle = sheet.colours[colour];
  const { rate } = store.state;
  const sampleAt = (/** @type {number} */ at) => through(map, timeAt(at), 1) * rate;
  const gain = view.gain * 10 ** (gainDb / 20);
  const box = { left, right, top: top + CAPTION, height: height - CAPTION - 4, sampleAt };
  if (right - left > 3) drawWave(sheet.pen, source, box, () => gain);
  write(sheet, "ink", shorterNames(name), left + 8, top + CAPTION / 2 + 1, right - left - 12);
  if (selected) outline(sheet, "ink", [left, right], { top, height }, []);
}

/** @type {(sheet: Sheet, colour: string, xs: number[], row: Row, dashes: number[]) => void} */
function outline({ pen, colours }, colour, [left, right], { top, height }, dashes) {
  pen.save();
  Object.assign(pen, { strokeStyle: colours[colour], lineWidth: 2 });
  pen.setLineDash(dashes);
  pen.strokeRect(left + 1, top + 1, right - left - 2, height - 5);
  pen.restore();
}

/** @type {(sheet: Sheet, row: Row, flaws: Flaw[]) => void} */
function drawFlaws(sheet, { top, height }, flaws) {
  const { x } = axis(sheet.width);
  for (const { from_s, to_s, kind, name } of flaws) {
    const [left, right] = [x(from_s), Math.min(x(to_s), sheet.width)];
    if (right < LEFT || left > sheet.width) continue;
    const colour = kind === "difference" ? "faint" : "red";
    const size = name === view.about.flaw?.name && from_s === view.about.flaw.from_s ? 9 : 6;
    const bottom = top + height - 3;
    fill(sheet, colour, Math.max(left, 0), top, right - Math.max(left, 0), height - 3, 0.25);
    polygon(sheet, colour, [
      [left - size, bottom],
      [left + size, bottom],
      [left, bottom - 1.6 * size],
    ]);
  }
}

/** @type {(sheet: Sheet, row: Row) => void} */
function drawComp(sheet, row) {
  const { state } = store;
  const { x } = axis(sheet.width);
  const { top, height } = row;
  if (!state.clips) {
    const words =
      "There is no comp yet. Drag along a take to select a range, and press U to use it.";
    write(sheet, "faint", words, LEFT + 8, top + height / 2);
    return;
  }
  const parts = new Set(
    day().kind === "run-through" ? day().reference.map((part) => part.name) : [],
  );
  state.clips.forEach(({ source, name, gain_db }, n) => {
    const map = clipMaps(state)[n];
    const colour = parts.has(name) ? "blue" : "green";
    const spanS = /** @type {[number, number]} */ ([map[0][1], map[map.length - 1][1]]);
    drawBlock(sheet, row, { source, name, map, spanS, colour, gainDb: gain_db }, false);
  });
  for (const { from_s } of state.clips.filter((clip, n) => n && clip.gap)) {
    if (x(from_s) < LEFT || x(from_s) > sheet.width) continue;
    fill(sheet, "paper", x(from_s) - 3, top, 6, height);
    write(sheet, "ink", "pause", x(from_s) + 8, top + height - 12);
  }
  for (const { before, cut } of joinsOf(state.clips)) {
    const [at, half] = [
      x(before.to_s),
      x(before.to_s + cut.fade / 2 / state.rate) - x(before.to_s),
    ];
    if (at + half < LEFT || at - half > sheet.width) continue;
    const colour = !cut.id ? "faint" : cut.locked ? "green" : cut.doubtful ? "amber" : "ink";
    const size = cut.id && cut.id === view.about.cut ? 8 : 5;
    const [left, right] = [Math.max(at - half, 0), Math.min(at + half, sheet.width)];
    fill(sheet, "ink", left, top, right - left, height - 3, 0.12);
    fill(sheet, colour, at, top, 1, height - 3);
    if (cut.locked) fill(sheet, colour, at - size + 1, top, 2 * size - 1, 1.6 * size);
    else
      polygon(sheet, colour, [
        [at - size, top],
        [at + size + 1, top],
        [at + 0.5, top + 1.8 * size],
      ]);
  }
  drawFlaws(sheet, row, flawsHeard());
}

/** @type {(sheet: Sheet, row: Row) => void} */
function drawReference(sheet, row) {
  const { rate } = store.state;
  for (const { source, name, start, length, from, gain_db } of day().reference) {
    /** @type {Block} */
    const block = {
      ...{ source, name, colour: "blue", gainDb: gain_db },
      ...{ map: [[from / rate, start / rate]], spanS: [start / rate, (start + length) / rate] },
    };
    drawBlock(sheet, row, block, view.heard === REFERENCE);
    if (day().kind === "run-through") drawRatings(sheet, belowCaption(row), name, block.spanS[1]);
    drawFlaws(sheet, row, flawsIn(name));
  }
}

/** @type {(sheet: Sheet, row: Row, pass: Pass) => void} */
function drawPass(sheet, row, pass) {
  const { source, label, map, verdict, drawback } = pass;
  const name = SIGNS[verdict] + label + (drawback && view.spanS < 600 ? ` (${drawback})` : "");
  drawBlock(
    sheet,
    row,
    { source, name, map, spanS: extentOf(pass), colour: COLOURS[verdict] },
    pass.name === view.heard,
  );
  drawRatings(sheet, belowCaption(row), pass.name, extentOf(pass)[1]);
  drawFlaws(sheet, row, flawsIn(pass.name));
}

/** Show where else an ambiguous pass may lie: always if the lane is free there. @type {(sheet: Sheet, row: Row, pass: Pass, lane: Pass[]) => void} */
function drawOtherPlaces(sheet, row, pass, lane) {
  const { x } = axis(sheet.width);
  for (const { from_s, to_s } of pass.verdict === "ambiguous" ? pass.alternatives : []) {
    const [left, right] = [Math.max(x(from_s), LEFT - 4), Math.min(x(to_s), sheet.width + 4)];
    const taken = lane.some((one) => spanOf(one)[0] < to_s && spanOf(one)[1] > from_s);
    if (left >= right || (taken && pass !== heardPass())) continue;
    outline(sheet, "amber", [left, right], row, [5, 4]);
    write(
      sheet,
      "amber",
      `or ${pass.label} here`,
      left + 8,
      row.top + row.height / 2,
      right - left - 12,
    );
  }
}

/** @type {(sheet: Sheet, top: number) => void} */
function drawRange(sheet, top) {
  if (!view.range) return;
  const { x } = axis(sheet.width);
  const [left, right] = view.range.map((atS) => Math.min(Math.max(x(atS), 0), sheet.width + 20));
  fill(sheet, "blue", left, top, right - left, sheet.height, 0.14);
  for (const at of [left, right]) fill(sheet, "blue", at, top, 1, sheet.height);
  fill(sheet, "blue", left - 7, top + 1, 8, 18);
  fill(sheet, "blue", right, top + 1, 8, 18);
}

/** @type {(sheet: Sheet, scrolled: number) => void} */
export function draw(sheet, scrolled) {
  const { whole, time, bars, chosen, comp, reference, lanesTop } = rows();
  withGradeColours(sheet);
  lanesOf(day()).forEach((lane, n) => {
    const row = { top: lanesTop + n * view.lane - scrolled, height: view.lane };
    if (row.top + view.lane < lanesTop || row.top > sheet.height) return;
    for (const pass of lane) drawPass(sheet, row, pass);
    for (const pass of lane) drawOtherPlaces(sheet, row, pass, lane);
  });
  fill(sheet, "paper", 0, 0, sheet.width, lanesTop);
  drawTimes(sheet, time);
  drawChosen(sheet, chosen);
  drawComp(sheet, comp);
  drawReference(sheet, reference);
  drawBars(sheet, bars, sheet.height);
  drawRange(sheet, time.top);
  fill(sheet, "paper", 0, 0, LEFT, sheet.height);
  drawWhole(sheet, whole);
  fill(sheet, "line", 0, lanesTop - 4, sheet.width, 1);
  if (view.heard === COMP) fill(sheet, "ink", LEFT - 4, comp.top, 2, comp.height - 3);
  /** @type {[Row, string][]} */
  const titles = [
    [whole, "All"],
    [time, "Time"],
    [bars, "Bars"],
    [chosen, "Your ranges"],
    [comp, "Comp"],
    [reference, TITLES[day().kind]],
    [{ top: lanesTop, height: view.lane }, "Takes"],
  ];
  for (const [{ top, height }, title] of titles)
    if (height) write(sheet, "faint", title, 0, top + height / 2 - 1);
}
