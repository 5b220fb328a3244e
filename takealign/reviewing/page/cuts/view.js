// Which cut is being edited, and how it is shown. None of this is saved.

import { joinsOf, possible, withCut } from "../comp.js";
import { store } from "../store.js";

/** @import { Change, Join } from "../comp.js" */
/** @import { State } from "../types.js" */

export const view = {
  id: "",
  /** Where the cut was in the reference, to find the one that takes its place. */
  atS: 0,
  spanS: 1.5,
  /** The sample of each side's recording at the middle of the view. @type {number[] | null} */
  centres: null,
  spectrogram: false,
  /** Of a nudge or a slip. 0 is one sample. */
  stepMs: 10,
  /** @type {Change | null} While it is being dragged. */
  dragged: null,
  redraw: () => {},
};

let last = { leave: 0, enter: 0 }; // As the cut was last drawn.

export const joins = () => joinsOf(store.state.clips ?? []);

/** Give the cut that is being edited, or else the one nearest to where that was. */
export function current() {
  /** @param {Join} join */
  const apartS = (join) =>
    view.id && join.cut.id === view.id ? -1 : Math.abs(join.before.to_s - view.atS);
  return /** @type {Join | undefined} */ (joins().toSorted((a, b) => apartS(a) - apartS(b))[0]);
}

/** @param {Join} join */
export function open({ cut, before }) {
  if (cut.id !== view.id) view.centres = null;
  Object.assign(view, { id: cut.id, atS: before.to_s });
}

/** Give the cut as it is drawn, with what is being dragged. @type {() => {state: State, join: Join} | null} */
export function drawn() {
  const join = current();
  if (!join || !view.dragged) return join ? { state: store.state, join } : null;
  const state = withCut(store.state, join.cut.id, possible(store.state, join, view.dragged));
  return { state, join: joinsOf(state.clips ?? [])[join.number - 1] };
}

/**
 * Give the sample of each side that lies at the middle of the view. Both sides meet at the cut,
 * which moves while the outgoing side stands still, unless that is the side that slips.
 * @param {Join} join
 */
export function centresOf({ before, after }) {
  const [out, into] = view.centres ?? [before.to, after.from];
  const slipsOut = after.from === last.enter && before.to !== last.leave;
  let offset = slipsOut ? after.from - into : before.to - out;
  if (Math.abs(offset) > 0.45 * view.spanS * store.state.rate && !view.dragged) offset = 0;
  view.centres = [before.to - offset, after.from - offset];
  last = { leave: before.to, enter: after.from };
  return view.centres;
}
