// The take sheet in the timeline: rating what is heard, and listing what was said of it.

import { clipAt, passesByName } from "../comp.js";
import { button, byId, clock, el, field, group } from "../dom.js";
import { onceFor } from "../maps.js";
import * as steps from "../steps.js";
import { day, say, store } from "../store.js";
import { COMP, REFERENCE, view } from "./view.js";

/** @import { Subject } from "../steps.js" */
/** @import { Grade, Rated } from "../types.js" */

/** @type {[Grade, string, string][]} Each with its label and its key. */
const GRADES = [
  ["best", "Best", "s"],
  ["good", "Good", "y"],
  ["fair", "Fair", "m"],
  ["bad", "Bad", "b"],
];
const GRAZE_S = 0.3;
/** @type {Subject[] | null} What was heard when the note was begun, as the music goes on. */
let noting = null;

const byName = onceFor((/** @type {Rated[]} */ ratings) => {
  /** @type {Map<string, Rated[]>} */
  const own = new Map();
  for (const one of ratings) own.set(one.name, [...(own.get(one.name) ?? []), one]);
  return own;
});

/** @param {string} name Of a pass, or of a part of the run-through. */
export const ratingsOf = (name) => byName(store.state.ratings).get(name) ?? [];

/** @type {(name: string, atS: number) => Grade | null} */
export const gradeAt = (name, atS) =>
  ratingsOf(name).findLast((one) => one.grade && one.from_s <= atS && atS <= one.to_s)?.grade ??
  null;

/** @param {Rated} one */
export function ratingWords({ grade, note, decision }) {
  const said = grade && !decision ? (grade === "good" ? "circled" : "no good") : grade;
  return [said, note].filter(Boolean).join(": ");
}

/** Name the part of the run-through that plays at the cursor, if the day has one. */
export function partHere() {
  const parts = day().kind === "run-through" ? day().reference : [];
  return parts.findLast((part) => part.start <= view.cursorS * store.state.rate)?.name;
}

/** Find what a rating is for: the selected take, or in the comp the clips that play. @returns {Subject[]} */
function subjects() {
  const { heard } = view;
  const range = view.range && view.range[1] > view.range[0] ? view.range : null;
  if (heard !== COMP) {
    const name = heard === REFERENCE ? partHere() : passesByName(day()).get(heard)?.name;
    return name ? [{ name, range }] : [];
  }
  const clips = store.state.clips ?? [];
  const [fromS, toS] = range ?? [0, day().duration_s];
  const here = clips.length ? [clips[clipAt(store.state, view.cursorS)]] : [];
  return (range ? clips : here).flatMap(({ name, from_s, to_s }) => {
    /** @type {[number, number]} */
    const shared = [Math.max(from_s, fromS), Math.min(to_s, toS)];
    return shared[1] - shared[0] > Math.min(GRAZE_S, (toS - fromS) / 2)
      ? [{ name, range: shared }]
      : [];
  });
}

/** @type {(found: Subject[], grade: Grade | null, note?: string) => void} */
function rate(found, grade, note = "") {
  if (found.length) steps.rate(found, grade, note);
  else say("Click a take first, and then rate it.", true);
}

export function ratingTools() {
  /** @param {string} text */
  function addNote(text) {
    if (text.trim()) rate(noting ?? subjects(), null, text);
    noting = null;
  }
  function onfocus() {
    noting = subjects();
  }
  return [
    group(
      GRADES.map(([grade, label, key]) =>
        button(label, key, () => rate(subjects(), grade), {
          id: `rate-${grade}`,
          class: `grade ${grade}`,
          title: `Rate the take or its range ${grade}`,
        }),
      ),
    ),
    group(
      button("Note", "q", () => byId("note").focus(), {
        title: "Type a note on the take or its range",
      }),
      field("", { id: "note", "aria-label": "Note", onfocus }, addNote),
    ),
    button("Choose takes", null, steps.chooseTakes, {
      id: "auto",
      title: "Cut the comp anew by the ratings and the flaws. Your own ranges stay.",
    }),
  ];
}

/** List what was said of a pass, each with a button that removes it. @param {string | undefined} name */
export function ratingLines(name) {
  const own = ratingsOf(name ?? "").toSorted(
    (a, b) => Number(b.whole) - Number(a.whole) || a.from_s - b.from_s,
  );
  /** @param {Rated} one */
  function line(one) {
    const { from_s, to_s, whole, cue, grade, decision } = one;
    const pieces = own.filter((other) => !cue && !other.cue && other.decision === decision);
    if (pieces.indexOf(one) > 0) return null;
    const end = cue ? "" : `–${clock(pieces.at(-1)?.to_s ?? to_s, 0)}`;
    const words = ratingWords(one);
    return el(
      "div",
      { class: `rating grade ${grade ?? ""}` },
      el("span", {}, cue ? `⚑ ${words}` : words),
      el("span", { class: "faint" }, whole ? "all" : clock(from_s, 0) + end),
      // A second click would land on the next line.
      button("×", null, ({ detail }) => detail < 2 && steps.unrate(one), {
        "aria-label": `Remove "${words}"`,
        title: "Remove",
        disabled: decision === steps.UNSAVED,
      }),
    );
  }
  return own.map(line);
}
