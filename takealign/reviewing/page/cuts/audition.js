// Hearing a cut: the join, either side alone, or either side playing through.

import { startsOf } from "../comp.js";
import { listening } from "../listening.js";
import * as player from "../player.js";
import * as programmes from "../sound/programmes.js";
import { store } from "../store.js";
import { current } from "./view.js";

/** @import { Join } from "../comp.js" */
/** @typedef {{side?: "before" | "after", on?: boolean}} Way With no side, the join. */

const POST_ROLL_S = 1.5;
/** @type {Way} */
let way = {};
let heard = "";

/** Give the sample of the comp at which a cut lies. @param {Join} join */
export function sampleOf({ after }) {
  const clips = store.state.clips ?? [];
  return startsOf(clips)[clips.indexOf(after)];
}

/** @type {(join: Join) => string} All that makes a cut sound as it does. */
const soundOf = ({ before, after, cut }) =>
  String([
    before.source,
    before.to,
    before.gain_db,
    after.source,
    after.from,
    after.gain_db,
    cut.fade,
    cut.curve,
  ]);

/** @param {Way} wanted */
export function hear(wanted = {}) {
  const join = current();
  if (!join) return;
  [way, heard] = [wanted, soundOf(join)];
  const { state } = store;
  const { side, on = false } = way;
  const programme = side
    ? programmes.sideOf(state, join, side, on)
    : { ...programmes.comp(state), label: `Cut ${join.number}` };
  const [at, half] = [sampleOf(join), join.cut.fade / 2];
  const from =
    at - half - Math.round((side === "after" && !on ? 0.05 : listening.preRollS) * state.rate);
  const until = at + half + Math.round((side === "before" && !on ? 0.3 : POST_ROLL_S) * state.rate);
  player.start(programme, { from, until, again: listening.loop ? from : undefined });
}

/** Play the cut again as it was last heard, after a change. */
export const hearAgain = () => hear(way);

/** Keep what is playing true to the cut, which an undo or the server may have moved. */
export function followEdits() {
  const join = current();
  if (join && player.isPlaying() && heard !== soundOf(join)) hearAgain();
}

/** Fetch the audio around a cut, so that every way of hearing it begins at once. @param {Join} join */
export function fetchAround(join) {
  const { state } = store;
  const reach = Math.round((Math.min(listening.preRollS, 3) + 0.5) * state.rate);
  for (const side of /** @type {const} */ (["before", "after"])) {
    const { read } = programmes.sideOf(state, join, side, true);
    read(sampleOf(join) - reach, 2 * reach).catch(() => {}); // Playing it will say what is wrong.
  }
}
