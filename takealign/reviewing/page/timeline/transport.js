// Playing in the timeline: what is heard, from where, and switching at the same place in the music.

import { passesByName, spanOf } from "../comp.js";
import { listening } from "../listening.js";
import * as player from "../player.js";
import * as programmes from "../sound/programmes.js";
import { day, store } from "../store.js";
import { COMP, covers, heardPass, moveCursor, REFERENCE, view } from "./view.js";

const POST_ROLL_S = 1.5;
/** @type {{clips: unknown, untilS?: number} | null} Set while the cursor follows what plays. */
let following = null;

function programme() {
  const pass = heardPass();
  if (pass)
    return {
      ...programmes.take(store.state, pass.name, pass.source, pass.map),
      end: Math.round(pass.end_s * store.state.rate),
    };
  return (view.heard === REFERENCE ? programmes.reference : programmes.comp)(store.state);
}

/** @type {(fromS: number, how?: {untilS?: number, carryOn?: boolean}) => void} */
function playFrom(fromS, { untilS, carryOn } = {}) {
  const chosen = programme();
  const loopS = listening.loop
    ? (view.range ?? (untilS ? [fromS + listening.preRollS, untilS] : null))
    : null;
  const endS = loopS?.[1] ?? untilS;
  following = { clips: store.state.clips, untilS };
  player.start(chosen, {
    from: chosen.sampleOf(fromS),
    until: endS === undefined ? endS : chosen.sampleOf(endS),
    again: loopS ? chosen.sampleOf(loopS[0] - listening.preRollS) : undefined,
    carryOn,
  });
}

/** Go on playing with whatever has changed. */
export function carryOn() {
  if (following && player.isPlaying())
    playFrom(view.cursorS, { untilS: following.untilS, carryOn: true });
}

/** Let a comp that is playing be heard as it is now. */
export function followEdits() {
  if (view.heard === COMP && following?.clips !== store.state.clips) carryOn();
}

export function playOrStop() {
  if (player.isPlaying()) return player.stop();
  const pass = heardPass();
  if (pass && !covers(pass, view.cursorS)) moveCursor(spanOf(pass)[0]);
  else if (view.cursorS > day().duration_s - 0.1) moveCursor(0);
  playFrom(listening.loop && view.range ? view.range[0] - listening.preRollS : view.cursorS);
}

/** Play a stretch with its pre-roll. @type {(name: string, fromS: number, toS: number) => void} */
export function hear(name, fromS, toS) {
  choose(name, false);
  playFrom(fromS - listening.preRollS, { untilS: toS + POST_ROLL_S });
}

/** Play a stretch of a take that has no place. @type {(label: string, source: string, fromS: number, toS?: number) => void} */
export function hearApart(label, source, fromS, toS = Infinity) {
  const { rate } = store.state;
  following = null;
  player.start(programmes.take(store.state, label, source), {
    from: fromS * rate,
    until: Math.round(toS * rate),
  });
}

/** @param {number} atS */
export function seek(atS) {
  moveCursor(atS, 0.3);
  if (player.isPlaying()) playFrom(view.cursorS);
  store.render();
}

/** Choose what is heard, by a pass's name. Any other name is a part of the reference. @param {string} name */
export function choose(name, switching = true) {
  view.heard = name === COMP || passesByName(day()).has(name) ? name : REFERENCE;
  view.reveal(name);
  if (switching) carryOn();
  store.render();
}

export const passesHere = () => day().passes.filter((pass) => covers(pass, view.cursorS));

/** @param {1 | -1} step */
export function switchBy(step) {
  const names = [COMP, REFERENCE, ...passesHere().map((pass) => pass.name)];
  choose(names.at((names.indexOf(view.heard) + step) % names.length) ?? COMP);
}

/** Move the cursor with the sound. */
export function tick() {
  const atS = following && player.position();
  if (atS === null) return;
  // Zoomed in so far, the pages would only flicker past.
  if (view.spanS < 1) view.cursorS = atS;
  else moveCursor(atS);
}
