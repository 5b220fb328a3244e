// The stretch of time that is in view, which the ruler, the lanes and the pitch curve share.

import { clamp } from "../dom.js";
import { players } from "./players.js";

/** The width of the players' names, in pixels. */
export const GUTTER = 112;
const SHORTEST_S = 0.5;

export const viewport = { from_s: 0, span_s: 8, width: 1000 };

export const pixelsPerS = () => (viewport.width - GUTTER) / viewport.span_s;
export const xOf = (/** @type {number} */ at_s) => GUTTER + (at_s - viewport.from_s) * pixelsPerS();
export const timeAt = (/** @type {number} */ x) => viewport.from_s + (x - GUTTER) / pixelsPerS();

/** @param {number} from_s */
export function scrollTo(from_s) {
  const last_s = players.tracks.length ? players.duration_s - viewport.span_s : Infinity;
  viewport.from_s = clamp(from_s, 0, Math.max(last_s, 0));
}

/**
 * Zooms in by `factor`, and leaves one time where it is: `at_s`, if that is in view.
 * @param {number} factor
 * @param {number} at_s
 */
export function zoom(factor, at_s) {
  const own = (at_s - viewport.from_s) / viewport.span_s;
  const share = own >= 0 && own <= 1 ? own : 0.5;
  const still_s = viewport.from_s + share * viewport.span_s;
  viewport.span_s = clamp(viewport.span_s / factor, SHORTEST_S, Math.max(players.duration_s, 1));
  scrollTo(still_s - share * viewport.span_s);
}

/**
 * Scrolls to a time, unless it is well in view.
 * @param {number} at_s
 */
export function reveal(at_s) {
  const share = (at_s - viewport.from_s) / viewport.span_s;
  if (share < 0.05 || share > 0.85) scrollTo(at_s - 0.4 * viewport.span_s);
}
