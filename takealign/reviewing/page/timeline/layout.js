// Where everything lies on the timeline's canvas.

import { spanOf } from "../comp.js";
import { clamp } from "../dom.js";
import { onceFor, through } from "../maps.js";
import { day, store } from "../store.js";
import { view } from "./view.js";

/** @import { Day, Pass } from "../types.js" */
/** @typedef {{top: number, height: number}} Row */

export const LEFT = 76;
const [LOWEST, TALLEST] = [50, 110];

/** @type {(pass: Pass) => [number, number]} With its lead-in and its ring-out. */
export const extentOf = ({ map, start_s, end_s }) => [
  through(map, start_s, 0),
  through(map, end_s, 0),
];

/** Pack the passes into as few lanes as will hold them. */
export const lanesOf = onceFor((/** @type {Day} */ { passes }) => {
  /** @type {Pass[][]} */
  const lanes = [];
  for (const pass of passes.toSorted((a, b) => spanOf(a)[0] - spanOf(b)[0])) {
    const lane = lanes.find((one) => extentOf(one[one.length - 1])[1] < extentOf(pass)[0]);
    if (lane) lane.push(pass);
    else lanes.push([pass]);
  }
  return lanes;
});

/** Give the rows that stay in place, and where the lanes begin that scroll beneath them. */
export function rows() {
  let top = 0;
  /** @type {(height: number) => Row} */
  function next(height) {
    top += height;
    return { top: top - height, height };
  }
  return {
    whole: next(20),
    time: next(20),
    bars: next(day().bars.length ? 18 : 0),
    chosen: next(store.state.ranges.length ? 16 : 0),
    comp: next(84),
    reference: next(LOWEST),
    lanesTop: top + 4,
  };
}

/** Let the lanes share the room that there is. @param {number} height */
export function fitLanes(height) {
  const share = (height - rows().lanesTop) / lanesOf(day()).length;
  view.lane = Math.floor(clamp(share, LOWEST, TALLEST));
}

/** @param {number} width */
export function axis(width) {
  const inPixelS = view.spanS / (width - LEFT);
  return {
    inPixelS,
    /** @param {number} atS */
    x: (atS) => LEFT + (atS - view.fromS) / inPixelS,
    /** @param {number} x */
    timeAt: (x) => view.fromS + (x - LEFT) * inPixelS,
  };
}
