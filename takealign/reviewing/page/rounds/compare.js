// Two versions, heard one against the other at the same place in the music.

import { listening } from "../listening.js";
import { through } from "../maps.js";
import * as player from "../player.js";
import { get } from "../server.js";
import { fromServer } from "../sound/programmes.js";
import { store } from "../store.js";
import { view } from "../timeline/view.js";

/** @import { Pairs } from "../types.js" */

const POST_ROLL_S = 1.5;
export const NOW = "";
/** The names of the two versions, and which of them is heard. A is the latest until it is chosen. */
export const pair = {
  a: /** @type {string | null} */ (null),
  b: NOW,
  heard: /** @type {"a" | "b"} */ ("b"),
};
/** @type {Map<string, Promise<Pairs>>} */
const maps = new Map();
let mapsFor = 0;
/** @type {[number, number] | null} What was last asked for. */
let span = null;

/** @param {"a" | "b"} side */
export const nameOf = (side) => pair[side] ?? store.state.versions.at(-1) ?? NOW;
/** @param {string} name */
export const titleOf = (name) => name || "The present edit";

/** @param {string} name */
async function programmeOf(name) {
  const { state } = store;
  if (mapsFor !== state.version) maps.clear();
  mapsFor = state.version;
  const asked = maps.get(name) ?? get("version-map", { name }).then((answer) => answer.json());
  maps.set(name, asked);
  const map = await asked;
  return {
    ...fromServer(state, titleOf(name), { name }, "version-audio"),
    end: Math.round((map[map.length - 1][0] + POST_ROLL_S) * state.rate),
    timeOf: (/** @type {number} */ at) => through(map, at / state.rate, 0),
    sampleOf: (/** @type {number} */ atS) => Math.round(through(map, atS, 1) * state.rate),
  };
}

/** Play a version: a stretch with its pre-roll, or else on from the cursor. @type {(name: string, spanS: [number, number] | null, carryOn?: boolean) => Promise<void>} */
export async function hear(name, spanS, carryOn = false) {
  span = spanS;
  const programme = await programmeOf(name);
  const from = programme.sampleOf(spanS ? spanS[0] - listening.preRollS : view.cursorS);
  const until = spanS ? programme.sampleOf(spanS[1] + POST_ROLL_S) : undefined;
  player.start(programme, {
    from,
    until,
    again: listening.loop && spanS ? from : undefined,
    carryOn,
  });
}

/** Listen to one of the two, taking over from whatever plays. @param {"a" | "b"} side */
export function switchTo(side) {
  pair.heard = side;
  hear(nameOf(side), span, true);
  store.render();
}

export const playOrStop = () =>
  player.isPlaying() ? player.stop() : hear(nameOf(pair.heard), null);
