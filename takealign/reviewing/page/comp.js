// The comp as clips: where they lie, and what a decision will make of them.

import { clamp } from "./dom.js";
import { leading, onceFor, through } from "./maps.js";

/** @import { Clip, Curve, Cut, Day, Pairs, Pass, State } from "./types.js" */

/** @typedef {{number: number, before: Clip, after: Clip, cut: Cut}} Join A cut and its clips. */

const SHORTEST_S = 0.1; // Of a clip.
const SLIP_S = 0.89; // The server refuses 0.9.
const ROUGH_FADE_S = 0.03;

export const passesByName = onceFor(
  (/** @type {Day} */ day) => new Map(day.passes.map((pass) => [pass.name, pass])),
);

/** @type {(pass: Pass) => [number, number]} */
export const spanOf = ({ map }) => [map[0][1], map[map.length - 1][1]];

export const joinsOf = onceFor((/** @type {Clip[]} */ clips) => {
  /** @type {Join[]} */
  const joins = [];
  clips.forEach((after, n) => {
    const { cut } = after;
    if (cut) joins.push({ number: joins.length + 1, before: clips[n - 1], after, cut });
  });
  return joins;
});

/** @type {(state: State, id: string) => Join | undefined} */
export const joinOf = ({ clips }, id) => joinsOf(clips ?? []).find(({ cut }) => cut.id === id);

/** Give the sample of the comp at which each clip begins, and lastly its end. */
export const startsOf = onceFor((/** @type {Clip[]} */ clips) => {
  let end = 0;
  const starts = clips.map((clip) => {
    const start = end + clip.gap;
    end = start + clip.to - clip.from;
    return start;
  });
  return [...starts, end];
});

/**
 * Give the map from a clip's recording to the reference. A borrowed pass has only its two ends.
 * @type {(state: State, clip: Clip) => Pairs}
 */
export function mapOf({ day, rate }, clip) {
  const map = day && passesByName(day).get(clip.name)?.map;
  if (map && Math.abs(through(map, clip.from / rate, 0) - clip.from_s) < 1) return map;
  return [
    [clip.from / rate, clip.from_s],
    [clip.to / rate, Math.max(clip.to_s, clip.from_s + 1e-3)],
  ];
}

/** Give each clip's map, bent so that it begins exactly where the clip before it ends. */
export const clipMaps = onceFor((/** @type {State} */ state) =>
  (state.clips ?? []).map((clip, n, clips) => {
    const fromS = clip.cut ? clips[n - 1].to_s : clip.from_s;
    const [first, last] = [clip.from / state.rate, clip.to / state.rate];
    const inner = mapOf(state, clip).filter(
      ([ownS, refS]) => first < ownS && ownS < last && fromS + 0.2 < refS && refS < clip.to_s,
    );
    return /** @type {Pairs} */ ([
      [first, fromS],
      ...inner,
      [last, Math.max(clip.to_s, fromS + 1e-3)],
    ]);
  }),
);

/** Find the clip that plays a time of the reference, or the last before it. @type {(state: State, atS: number) => number} */
export const clipAt = (state, atS) =>
  Math.max(leading(clipMaps(state), (map) => map[0][1] <= atS) - 1, 0);

/** Give the longest fade that a cut has room for. @type {(state: State, join: Join) => number} */
export function longestFade({ day, rate }, { before, after }) {
  const handles = [after.from, (day?.lengths[before.source] ?? 0) - before.to];
  const room = Math.min(
    2 * rate,
    before.to - before.from,
    after.to - after.from,
    ...handles.map((n) => 2 * n),
  );
  return 2 * Math.floor(Math.max(room, 0) / 2);
}

/**
 * @typedef {object} Change
 * @property {number} [leave] By how many samples the outgoing side ends later.
 * @property {number} [enter] And the incoming side begins.
 * @property {number} [fade]
 * @property {Curve} [curve]
 */

/** Cut a change down to what the clips have room for. @type {(state: State, join: Join, change: Change) => Change} */
export function possible(state, join, change) {
  const { before, after } = join;
  const { rate } = state;
  const shortest = Math.ceil(SHORTEST_S * rate) + 1;
  const length = state.day?.lengths[before.source] ?? 0;
  /** @type {(by: number, low: number, high: number) => number} */
  const within = (by, low, high) => clamp(Math.round(by), Math.min(low, 0), Math.max(high, 0));
  const room = (/** @type {number} */ by) => [
    within(by, before.from + shortest - before.to, length - before.to),
    within(by, -after.from, after.to - shortest - after.from),
  ];
  let [leave, enter] = [room(change.leave ?? 0)[0], room(change.enter ?? 0)[1]];
  if (change.leave === change.enter)
    leave = enter = Math.abs(leave) < Math.abs(enter) ? leave : enter;
  const apartS = (/** @type {number} */ share) =>
    through(mapOf(state, before), (before.to + share * leave) / rate, 0) -
    through(mapOf(state, after), (after.from + share * enter) / rate, 0);
  let share = 1;
  while (share > 0 && Math.abs(apartS(share)) > SLIP_S) share = Math.max(share - 1 / 64, 0);
  const shortestFade = 2 * Math.ceil(rate / 2000);
  const fade = change.fade && 2 * Math.round(change.fade / 2);
  return {
    leave: Math.round(share * leave),
    enter: Math.round(share * enter),
    fade:
      fade === undefined ? fade : Math.max(Math.min(fade, longestFade(state, join)), shortestFade),
    curve: change.curve,
  };
}

/** Give the state with one cut changed, and locked. @type {(state: State, id: string, change: Change) => State} */
export function withCut(state, id, { leave = 0, enter = 0, fade, curve }) {
  const join = joinOf(state, id);
  if (!join || !state.clips) return state;
  const { before, after, cut } = join;
  /** @type {(clip: Clip, at: number, by: number) => number} */
  const laterS = (clip, at, by) =>
    through(mapOf(state, clip), (at + by) / state.rate, 0) -
    through(mapOf(state, clip), at / state.rate, 0);
  const moved = {
    ...join,
    before: {
      ...before,
      to: before.to + leave,
      to_s: before.to_s + laterS(before, before.to, leave),
    },
    after: {
      ...after,
      from: after.from + enter,
      from_s: after.from_s + laterS(after, after.from, enter),
    },
  };
  moved.after.cut = {
    ...cut,
    fade: Math.min(fade ?? cut.fade, longestFade(state, moved)),
    curve: curve ?? cut.curve,
    locked: true,
    doubtful: false,
  };
  const clips = state.clips.map((one) =>
    one === before ? moved.before : one === after ? moved.after : one,
  );
  return { ...state, clips, attention: state.attention.filter((one) => one.cut !== id) };
}

/** Give the comp's clips, or while there is none, those of the run-through. @type {(state: State) => Clip[]} */
function clipsSoFar({ clips, day, rate }) {
  if (clips || day?.kind !== "run-through") return clips ?? [];
  return day.reference.map(({ source, name, start, length }) => ({
    ...{ source, name, gap: 0, from: 0, to: length, gain_db: 0, edge_fades: false, cut: null },
    ...{ from_s: start / rate, to_s: (start + length) / rate },
  }));
}

/**
 * Give the state with a pass, or else the reference, cut roughly into a range.
 * @type {(state: State, pass: Pass | undefined, fromS: number, toS: number) => State}
 */
export function withRange(state, pass, fromS, toS) {
  const { rate } = state;
  const old = clipsSoFar(state);
  const parts = clipsSoFar({ ...state, clips: null });
  const part = parts.findLast((one) => one.from_s <= (fromS + toS) / 2);
  const own = pass ?? part;
  if (!own) return state;
  /** @type {(map: Pairs, atS: number) => number} */
  const at = (map, atS) => Math.max(Math.round(through(map, atS, 1) * rate), 0);
  /** @type {Cut} */
  const cut = {
    ...{ id: "", fade: 2 * Math.round((ROUGH_FADE_S * rate) / 2), curve: "equal-power" },
    ...{ locked: false, risk: 0, risk_words: "", doubtful: false, reason: "", ranked_s: [] },
  };
  const map = "map" in own ? own.map : mapOf(state, own);
  const head = old
    .filter((one) => one.from_s < fromS - SHORTEST_S)
    .map((one) =>
      one.to_s > fromS ? { ...one, to: at(mapOf(state, one), fromS), to_s: fromS } : one,
    );
  const tail = old
    .filter((one) => one.to_s > toS + SHORTEST_S)
    .map((one, n) => {
      if (one.from_s > toS) return n ? one : { ...one, cut: one.cut && cut };
      return { ...one, gap: 0, from: at(mapOf(state, one), toS), from_s: toS, cut };
    });
  const patch = {
    ...{ source: own.source, name: own.name, gap: 0, from: at(map, fromS), to: at(map, toS) },
    ...{ from_s: fromS, to_s: toS, gain_db: 0, edge_fades: true, cut: head.length ? cut : null },
  };
  return { ...state, clips: [...head, patch, ...tail] };
}
