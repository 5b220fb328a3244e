// What the timeline shows, and what is selected in it. None of this is saved.

import { passesByName, spanOf } from "../comp.js";
import { clamp } from "../dom.js";
import { day, store } from "../store.js";

/** @import { Flaw, Pass } from "../types.js" */

export const [COMP, REFERENCE] = ["", "reference"]; // Beside the names of passes.
const FEWEST_SAMPLES = 40;

export const view = {
  fromS: 0,
  spanS: Infinity,
  gain: 1,
  /** The height of a lane of passes. */
  lane: 50,
  cursorS: 0,
  /** What plays: the comp, the reference, or a pass. */
  heard: COMP,
  /** @type {[number, number] | null} */
  range: null,
  exact: false,
  /** The number of the decision that the range was taken from, to be changed. */
  replaces: 0,
  /** @type {{flaw?: Flaw, take?: string, cut?: string, words?: string}} Shown in the side panel. */
  about: {},
  redraw: () => {},
  /** @type {(name: string) => void} Scroll a pass's lane into view. */
  reveal: () => {},
};

export const heardPass = () => passesByName(day()).get(view.heard);

/** @type {(fromS: number, spanS: number) => void} */
export function show(fromS, spanS) {
  view.spanS = clamp(spanS, FEWEST_SAMPLES / store.state.rate, day().duration_s);
  view.fromS = clamp(fromS, 0, day().duration_s - view.spanS);
  view.redraw();
}

/** @type {(factor: number, atS?: number) => void} */
export function zoom(factor, atS = view.cursorS) {
  const share = (atS - view.fromS) / view.spanS;
  const spanS = clamp(view.spanS * factor, FEWEST_SAMPLES / store.state.rate, day().duration_s);
  show(atS - (share < 0 || share > 1 ? 0.5 : share) * spanS, spanS);
}

/** Put the cursor at a time, and turn the page if that is out of view. @param {number} atS */
export function moveCursor(atS, share = 0.1) {
  view.cursorS = clamp(atS, 0, day().duration_s);
  if (view.cursorS < view.fromS || view.cursorS > view.fromS + view.spanS) {
    show(view.cursorS - share * view.spanS, view.spanS);
  }
}

/** Bring a stretch into the middle of the view. @type {(fromS: number, toS: number) => void} */
export function frame(fromS, toS) {
  const spanS = Math.max(1.6 * (toS - fromS), 16);
  show((fromS + toS - spanS) / 2, spanS);
}

/** @type {(pass: Pass, atS: number) => boolean} */
export function covers(pass, atS) {
  const [fromS, toS] = spanOf(pass);
  return fromS - 0.5 <= atS && atS <= toS + 0.5;
}

/** @type {(range: [number, number] | null, replaces?: number) => void} */
export function select(range, replaces = 0) {
  view.range = range && [Math.min(...range), Math.max(...range)];
  const old = store.state.ranges.find((one) => one.decision === replaces);
  // A range that has left the old one behind is a new one.
  view.replaces =
    old && view.range && view.range[0] < old.to_s && view.range[1] > old.from_s ? replaces : 0;
  view.redraw();
}
