// The decisions that the page can make about takes and cuts, each shown at once.

import {
  clipAt,
  joinOf,
  mapOf,
  passesByName,
  possible,
  spanOf,
  withCut,
  withRange,
} from "./comp.js";
import { through } from "./maps.js";
import { day, decide, store } from "./store.js";

/** @import { Change, Join } from "./comp.js" */
/** @import { Clip, Flaw, Grade, Pass, Rated, State, Strip } from "./types.js" */

/** Give a cut's number, which earlier steps may have changed. @type {(state: State, id: string) => number} */
function numberOf(state, id) {
  const join = joinOf(state, id);
  if (!join) throw new Error("That cut is no longer in the comp, so it was not changed.");
  return join.number;
}

/**
 * Use a pass, or the reference, for a range.
 * @param {string} name
 * @param {[number, number]} rangeS
 * @param {{exact?: boolean, replaces?: number}} how `replaces` is the number of a decision.
 */
export function use(name, [fromS, toS], { exact = false, replaces } = {}) {
  const pass = passesByName(day()).get(name);
  const choices = { use: [[fromS, toS, name]], exact, remove: replaces ? [replaces] : [] };
  /** @param {Flaw | null} flaw */
  const isHidden = (flaw) => flaw && flaw.name !== name && fromS <= flaw.from_s && flaw.to_s <= toS;
  return decide(choices, (state) => ({
    ...withRange(state, pass, fromS, toS),
    attention: state.attention.filter(({ flaw }) => !isHidden(flaw)),
  }));
}

/** Change a cut by whole samples, as far as there is room. @type {(join: Join, wanted: Change) => boolean} */
export function setCut(join, wanted) {
  const change = possible(store.state, join, wanted);
  const { leave = 0, enter = 0, fade = join.cut.fade, curve = join.cut.curve } = change;
  if (!leave && !enter && fade === join.cut.fade && curve === join.cut.curve) return false;
  const ms = (/** @type {number} */ samples) => (1000 * samples) / store.state.rate;
  const { id } = join.cut;
  decide(
    (state) => {
      const number = numberOf(state, id);
      return {
        nudges_ms: { [number]: ms(leave) },
        slips_ms: { [number]: ms(enter - leave) },
        fades_ms: change.fade ? { [number]: ms(fade) } : {},
        curves: change.curve ? { [number]: curve } : {},
      };
    },
    (state) => withCut(state, id, change),
  );
  return true;
}

/** Send a cut to one of its ranked places. @type {(join: Join, atS: number) => Promise<boolean>} */
export function moveCut({ before, after, cut }, atS) {
  const { state } = store;
  const [leave, enter] = [before, after].map((clip, side) =>
    Math.round(through(mapOf(state, clip), atS, 1) * state.rate - (side ? clip.from : clip.to)),
  );
  return decide(
    (saved) => ({ cuts: { [numberOf(saved, cut.id)]: atS } }),
    (shown) => withCut(shown, cut.id, { leave, enter }),
  );
}

/** @param {Join} join */
export const approve = ({ cut: { id } }) =>
  decide(
    (state) => ({ approve: [numberOf(state, id)] }),
    (state) => withCut(state, id, {}),
  );

/** @type {(clip: Clip, gainDb: number) => Promise<boolean>} */
export function setGain({ from_s, to_s }, gainDb) {
  const atS = (from_s + to_s) / 2;
  return decide({ gains_db: [[atS, gainDb]] }, (state) => {
    const own = clipAt(state, atS);
    const clips = state.clips?.map((clip, n) => (n === own ? { ...clip, gain_db: gainDb } : clip));
    return { ...state, clips: clips ?? null };
  });
}

/** @param {Flaw} flaw */
export function dismiss(flaw) {
  /** @param {Flaw | null} one */
  const isOther = (one) => one?.name !== flaw.name || one.from_s !== flaw.from_s;
  return decide({ not_flaws: [[flaw.name, flaw.from_s]] }, (state) => ({
    ...state,
    flaws: state.flaws.filter(isOther),
    attention: state.attention.filter((one) => isOther(one.flaw)),
  }));
}

/** Give a preview in which one pass is changed, or gone. @type {(name: string, changed: Pass[]) => (state: State) => State} */
const withPass = (name, changed) => (state) => ({
  ...state,
  day: state.day && {
    ...state.day,
    passes: state.day.passes.flatMap((one) => (one.name === name ? changed : one)),
  },
  attention: state.attention.filter((one) => one.playing !== name),
});

/** @param {Pass} pass */
export const discard = ({ name }) => decide({ discard: [name] }, withPass(name, []));

/** Say where a pass begins. @type {(pass: Pass, atS: number) => Promise<boolean>} */
export function place(pass, atS) {
  const byS = atS - pass.map[0][1];
  /** @type {Pass} */
  const moved = {
    ...pass,
    verdict: "confident",
    alternatives: [],
    map: pass.map.map(([x, y]) => [x, y + byS]),
  };
  return decide({ place: { [pass.name]: atS } }, withPass(pass.name, [moved]));
}

/** @type {(name: string, change: Partial<Strip>) => Promise<boolean>} */
export function setStrip(name, change) {
  const given = (/** @type {unknown} */ value) => (value === undefined ? {} : { [name]: value });
  return decide(
    { levels_db: given(change.gain_db), pans: given(change.pan), muted: given(change.muted) },
    (state) => ({
      ...state,
      mix: state.mix.map((strip) => (strip.name === name ? { ...strip, ...change } : strip)),
    }),
  );
}

/** @param {number} number */
export const remove = (number) =>
  decide({ remove: [number] }, (state) => ({
    ...state,
    decisions: state.decisions.filter((one) => one.number !== number),
    ranges: state.ranges.filter((one) => one.decision !== number),
    ratings: state.ratings.filter((one) => one.decision !== number),
    attention: state.attention.filter((one) => one.decision !== number),
  }));

/** @typedef {{name: string, range: [number, number] | null}} Subject A pass, or a range of it. */

export const UNSAVED = -1; // In place of a decision's number.
const CUE_S = 0.005; // Either side of a cue.

/** Give some passes a grade, or a note. @type {(subjects: Subject[], grade: Grade | null, note: string) => Promise<boolean>} */
export function rate(subjects, grade, note) {
  const ratings = subjects.map(({ name, range }) => [
    name,
    grade,
    note,
    ...(range ?? [null, null]),
  ]);
  const shown = subjects.map(({ name, range }) => {
    const pass = passesByName(day()).get(name);
    const [firstS, lastS] = pass ? spanOf(pass) : [0, day().duration_s];
    const [from_s, to_s] = [
      Math.max(range?.[0] ?? 0, firstS),
      Math.min(range?.[1] ?? lastS, lastS),
    ];
    return { name, from_s, to_s, grade, note, decision: UNSAVED, whole: !range, cue: false };
  });
  return decide({ ratings }, (state) => ({ ...state, ratings: [...state.ratings, ...shown] }));
}

/** Remove a rating, or set aside what the recorder noted. @param {Rated} rated */
export function unrate(rated) {
  const { name, take, from_s, cue, decision } = rated;
  if (decision) return remove(decision);
  const asked = cue
    ? [name, null, "", Math.max(from_s - CUE_S, 0), from_s + CUE_S]
    : [take, null, "", null, null];
  /** @param {Rated} one */
  const isIt = (one) =>
    !one.decision && one.take === take && one.cue === cue && (!cue || one.from_s === from_s);
  return decide({ ratings: [asked] }, (state) => ({
    ...state,
    ratings: state.ratings.filter((one) => !isIt(one)),
  }));
}

export const chooseTakes = () => decide({ auto: true });
