// The rules' weights, the tempo and the levels.

import { button, el, faint } from "../dom.js";
import { byMood, change, trial } from "./trial.js";

/** @import { Facts, Rule } from "./types.js" */

/**
 * @typedef {object} Slider
 * @property {string} id
 * @property {string} title
 * @property {string} [hint]
 * @property {number[]} range The lowest, the highest and the step.
 * @property {number} value
 * @property {string} text
 * @property {boolean} own Whether the user has set it.
 * @property {(value: number | null) => void} set With null, it is reset.
 */

/** @param {number} db */
export const decibels = (db) => `${db > 0 ? "+" : ""}${Number(db.toFixed(1))} dB`;
/** @param {number} ratio */
export const percent = (ratio) => `${Math.round(100 * ratio)}%`;

/** @type {(slider: Slider, note?: string) => HTMLElement} */
function slider({ id, title, hint, range: [low, high, step], value, text, own, set }, note) {
  /** @param {Event} event */
  const oninput = ({ target }) => set(/** @type {HTMLInputElement} */ (target).valueAsNumber);
  const bounds = { min: Math.min(low, value), max: Math.max(high, value), step };
  const reset = { disabled: !own, title: "Reset", "aria-label": `Reset ${title}` };
  return el(
    "div",
    { class: `slider${own ? " own" : ""}${note ? " idle" : ""}`, title: hint },
    el("label", { for: id }, title),
    el("input", { id, type: "range", ...bounds, value, oninput }),
    el("output", { for: id }, text),
    button("↺", null, () => set(null), reset),
    note && el("small", {}, note),
  );
}

/** @type {(values: Record<string, number>, name: string, value: number | null) => Record<string, number>} */
function withOne(values, name, value) {
  const { [name]: _, ...others } = values;
  return value === null ? others : { ...others, [name]: value };
}

/** @type {(facts: Facts, rule: Rule) => HTMLElement} */
function weight(facts, { name, title, words, lowest, idle }) {
  const { rules } = trial.setting;
  const value = rules[name] ?? byMood(facts, name);
  const why = (trial.outline?.idle[name] ?? idle).split(" (")[0];
  return slider(
    {
      id: name,
      title,
      hint: `${name}, at a weight of 1: ${words}`,
      range: [lowest, 5, 0.1],
      value,
      text: (Math.round(10 * value) / 10).toFixed(1),
      own: name in rules,
      set: (k) => change({ rules: withOne(trial.setting.rules, name, k) }),
    },
    why && `Does nothing: it ${why}.`,
  );
}

/** Say which phrases the score does not mark. @param {Rule[]} rules */
function assumed(rules) {
  const kinds = rules.filter(({ name, assumed_bars }) => assumed_bars && name.includes("arch"));
  const taken = kinds.map(
    ({ title, assumed_bars: bars }) =>
      `${title.replace("Arch over ", "")} to last ${bars} ${bars > 1 ? "bars" : "bar"}`,
  );
  return taken.length && el("small", {}, `Not marked, so we take ${taken.join(", ")}.`);
}

/** @param {Facts} facts */
export function weights(facts) {
  return [...new Set(facts.rules.map((rule) => rule.group))].map((name) => {
    const own = facts.rules.filter((rule) => rule.group === name);
    const rows = own.map((rule) => weight(facts, rule));
    return el("div", {}, el("h3", {}, name), rows, assumed(own));
  });
}

/** @type {(id: string, title: string, db: number, set: Slider["set"]) => HTMLElement} */
const level = (id, title, db, set) =>
  slider({ id, title, range: [-12, 12, 0.5], value: db, text: decibels(db), own: db !== 0, set });

/** Give the controls that apply on top of the mood. @param {Facts} facts */
export function overall(facts) {
  const { mood, tempo, level_db, part_levels_db, from_score } = trial.setting;
  const [allTempo, allDb] = [tempo * byMood(facts, "tempo"), level_db + byMood(facts, "level")];
  return [
    slider({
      id: "tempo",
      title: "Tempo",
      range: [0.5, 1.5, 0.01],
      value: tempo,
      text: percent(tempo),
      own: tempo !== 1,
      set: (ratio) => change({ tempo: ratio ?? 1 }),
    }),
    level("level", "Level", level_db, (db) => change({ level_db: db ?? 0 })),
    ...Object.entries(part_levels_db).map(([part, db], n) =>
      level(`level-${n}`, part, db, (value) =>
        change({ part_levels_db: withOne(trial.setting.part_levels_db, part, value) }),
      ),
    ),
    faint(mood ? `With the mood: ${percent(allTempo)} and ${decibels(allDb)}.` : "\u00a0"),
    button("Start from the written timing", "w", () => change({ from_score: !from_score }), {
      "aria-pressed": String(from_score),
      disabled: facts.timed,
    }),
  ];
}
