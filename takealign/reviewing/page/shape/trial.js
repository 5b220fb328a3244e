// The setting that is being tried, and what the server has said of it. Nothing here is stored.

import { through } from "../maps.js";
import * as player from "../player.js";
import { complain, get } from "../server.js";
import { fromServer } from "../sound/programmes.js";
import { store } from "../store.js";

/** @import { Programme } from "../sound/programmes.js" */
/** @import { Facts, Outline, Setting, Standing } from "./types.js" */

/** @type {Setting} */
export const PLAIN = {
  rules: {},
  mood: null,
  tempo: 1,
  level_db: 0,
  part_levels_db: {},
  from_score: false,
};

export const trial = {
  /** @type {Standing} */
  standing: { working: "Opening" },
  /** @type {Facts | null} */
  facts: null,
  setting: PLAIN,
  /** @type {Outline | null} */
  outline: null,
  /** Whether the playing is heard as it was. */
  unshaped: false,
  /** Both are times of the playing as it was. The mark is where the user last went. */
  cursorS: 0,
  markS: 0,
};
let [outlined, following, wanted, mixHeard] = ["", false, false, ""];
let keptText = textOf(PLAIN);

/** Write a setting so that equal ones give the same text. @param {Setting} setting */
export function textOf({ rules, mood, tempo, level_db, part_levels_db, from_score }) {
  const [weights, levels] = [rules, part_levels_db].map((one) =>
    Object.fromEntries(Object.entries(one).sort()),
  );
  const rest = { mood, tempo, level_db, from_score };
  return JSON.stringify({ rules: weights, part_levels_db: levels, ...rest });
}

export const isKept = () => textOf(trial.setting) === textOf(trial.standing.kept ?? PLAIN);

/** Give a mood's activity and valence. @type {(facts: Facts, mood: Setting["mood"]) => number[] | null} */
export const pointOf = (facts, mood) => (typeof mood === "string" ? facts.corners[mood] : mood);

/** Give what the mood alone makes of a weight, as shaping/catalogue.py does. @type {(facts: Facts, name: string) => number} */
export function byMood(facts, name) {
  const point = pointOf(facts, trial.setting.mood);
  if (!(point && facts.moods[name])) return Number(name === "tempo");
  return Object.values(facts.corners).reduce(
    (sum, [a, v], n) => sum + (facts.moods[name][n] * (1 + a * point[0]) * (1 + v * point[1])) / 4,
    0,
  );
}

/** Try something else, and have it heard. @param {Partial<Setting>} changes */
export function change(changes) {
  trial.setting = { ...trial.setting, ...changes };
  trial.unshaped = false;
  follow();
  store.render();
}

export function compare() {
  trial.unshaped = !trial.unshaped;
  follow();
  store.render();
}

/** Catch up with the setting. One change is worked on at a time, and then the latest. */
async function follow() {
  wanted = true;
  if (following) return;
  following = true;
  try {
    while (wanted && trial.facts) {
      wanted = false;
      const setting = textOf(trial.setting);
      if (setting !== outlined) {
        trial.outline = await (await get("shape-outline", { setting })).json();
        outlined = setting;
        store.render();
      }
      if (player.isLive()) await sound(true);
    }
  } catch (error) {
    complain(error);
  }
  following = false;
}

/** Play from the cursor, or carry on from what is playing. @param {boolean} carryOn */
function sound(carryOn) {
  const { facts, outline, unshaped, cursorS } = trial;
  if (!(facts && outline)) return;
  const { rate } = facts;
  /** @type {Outline["map"]} */
  const map = unshaped ? [[0, 0]] : outline.map;
  const query = { setting: unshaped ? "" : outlined };
  /** @type {Programme} */
  const programme = {
    ...fromServer(store.state, unshaped ? "As played" : "Shaped", query, "shape-audio"),
    rate,
    live: true,
    end: Math.round((unshaped ? facts : outline).length_s * rate),
    timeOf: (at) => through(map, at / rate, 1),
    sampleOf: (atS) => Math.round(through(map, atS, 0) * rate),
  };
  return player.start(programme, { from: programme.sampleOf(cursorS), carryOn });
}

export function playOrStop() {
  if (player.isPlaying()) return player.stop();
  if (trial.cursorS > (trial.facts?.length_s ?? 0) - 0.3) trial.cursorS = 0;
  play();
}

/** Play from the cursor, and then take in what was changed while the sound was being made. */
async function play() {
  const [setting, unshaped] = [outlined, trial.unshaped];
  await sound(false);
  if (setting !== textOf(trial.setting) || unshaped !== trial.unshaped) follow();
}

/** Go to a time of the playing, and play from there if `plays`. @param {number} atS */
export function goTo(atS, plays = player.isPlaying()) {
  trial.cursorS = trial.markS = atS;
  if (plays) play();
  store.render();
}

/** Ask how far the analysis is, which sets it going. With `again`, one that failed is repeated. */
export async function look(again = false) {
  const query = { has: trial.standing.key ?? "", ...(again && { again: 1 }) };
  /** @type {Standing & {facts?: Facts}} */
  const { facts, ...standing } = await (await get("shape", query)).json();
  const mix = JSON.stringify(store.state.mix);
  if (JSON.stringify(standing) === JSON.stringify(trial.standing) && mix === mixHeard) return;
  // A setting that a command has stored is shown, unless another is being tried.
  if (standing.key && textOf(trial.setting) === keptText) trial.setting = standing.kept ?? PLAIN;
  if (standing.key) keptText = textOf(standing.kept ?? PLAIN);
  if (facts || !standing.key) [trial.facts, trial.outline, outlined] = [facts ?? null, null, ""];
  if (!standing.key && player.isLive()) player.stop();
  if (outlined !== textOf(trial.setting) || mix !== mixHeard) follow();
  [trial.standing, mixHeard] = [standing, mix];
  store.render();
}
