// The side panel's account of what is selected: a flaw, a cut, a pass, or a take with no place.

import { joinOf, passesByName, spanOf } from "../comp.js";
import { placeWords } from "../cuts/place.js";
import { button, el, faint, field, tools } from "../dom.js";
import * as steps from "../steps.js";
import { day, decide, say, store } from "../store.js";
import { go } from "../views.js";
import { choose, hear, hearApart } from "./transport.js";
import { COMP, covers, frame, heardPass, moveCursor, REFERENCE, view } from "./view.js";

/** @import { Child } from "../dom.js" */
/** @import { Flaw, Pass, Take, Unplaced } from "../types.js" */

const CLEAR_S = 0.3; // Either side of a flaw, for a patch.

/** @param {Flaw} flaw */
function ofFlaw(flaw) {
  const { name, from_s, to_s, covered_by } = flaw;
  const others = day()
    .passes.filter((pass) => pass.name !== name && covers(pass, from_s))
    .map((pass) => pass.name);
  const names = [...new Set([...covered_by, ...others])];
  const heardName =
    view.heard === REFERENCE ? covered_by.find((one) => !passesByName(day()).has(one)) : view.heard;
  const patch = heardName && names.includes(heardName) ? heardName : covered_by[0];
  /** @param {() => unknown} act */
  const settling = (act) => () => {
    view.about = {};
    act();
  };
  const usePatch = settling(() => {
    steps.use(patch, [Math.max(from_s - CLEAR_S, 0), Math.min(to_s + CLEAR_S, day().duration_s)]);
    hear(COMP, from_s, to_s);
  });
  const next = names[(names.indexOf(heardName ?? "") + 1) % names.length];
  const clean =
    ["No other is", "One other is"][covered_by.length] ?? `${covered_by.length} others are`;
  const verdict =
    patch && !covered_by.includes(patch)
      ? `${patch} may not be clean there.`
      : `${clean} clean there.`;
  return [
    el("h2", {}, `${flaw.words} in ${name}`),
    faint(
      `At ${placeWords(from_s, flaw.bars)}${flaw.in_comp ? "" : ", not in the comp"}. ${verdict}`,
    ),
    tools(
      button("Hear it", "h", () => hear(name, from_s, to_s)),
      button("Hear another", "t", () => hear(next, from_s, to_s), { disabled: !next }),
      button(patch ? `Patch with ${patch}` : "Patch", "p", usePatch, { disabled: !patch }),
      button(
        "No flaw",
        "n",
        settling(() => steps.dismiss(flaw)),
      ),
    ),
  ];
}

/** @param {string} id */
function ofCut(id) {
  const join = joinOf(store.state, id);
  if (!join) return null;
  const { number, before, after, cut } = join;
  return [
    el("h2", {}, `Cut ${number}: ${before.name} → ${after.name}`),
    faint(
      `At ${placeWords(before.to_s, cut.bar)}: ${after.why || cut.reason}. ${cut.locked ? "Locked." : `Risk ${cut.risk_words}.`}`,
    ),
    tools(
      button("Hear it", "h", () => hear(COMP, before.to_s, before.to_s)),
      button("Edit the crossfade", "Enter", () => go.toCut(id)),
      button("Approve", "a", () => steps.approve(join), { disabled: cut.locked }),
    ),
  ];
}

/** @param {Pass} pass */
function ofPass(pass) {
  const [fromS, toS] = spanOf(pass);
  const [tempo, level, tuning] = pass.measures;
  /** @param {number} atS */
  function moveTo(atS) {
    steps.place(pass, atS);
    frame(atS, atS + toS - fromS);
  }
  function discard() {
    choose(COMP);
    steps.discard(pass);
  }
  const sure = `${Math.min(Math.round(100 * pass.confidence), 99)}% ${pass.verdict}`;
  return [
    el("h2", {}, pass.name),
    el("p", {}, el("span", { class: `key ${pass.verdict}` }, sure), ` ${pass.place}`),
    faint(
      `Tempo ${tempo}, level ${level}, tuning ${tuning}${pass.drawback && `; ${pass.drawback}`}`,
    ),
    tools(
      button("Hear it", "h", () => hear(pass.name, fromS, toS)),
      pass.verdict !== "confident" && button("It is right here", null, () => moveTo(fromS)),
      button("Discard", "Delete", discard),
    ),
    pass.alternatives.map(({ from_s, to_s, place }) =>
      tools(
        button(`Move to ${place}`, null, () => moveTo(from_s)),
        button("Hear the reference there", null, () => hear(REFERENCE, from_s, to_s)),
      ),
    ),
  ];
}

/** Place some of a take, and show the pass that comes of it. @type {(take: Take, name: string, where: string | number) => Promise<void>} */
async function placeTake({ name: take }, name, where) {
  const own = () => day().passes.filter((pass) => pass.take === take);
  const playedS = () => own().reduce((sum, { start_s, end_s }) => sum + end_s - start_s, 0);
  const [known, beforeS] = [own().map((pass) => pass.name), playedS()];
  if (!(await decide({ place: { [name]: where } }))) return;
  // A hint may give a new pass, or lengthen one that was there.
  const found =
    own().find((pass) => !known.includes(pass.name)) ?? (playedS() > beforeS + 1 && own()[0]);
  if (!found) return say(`${take} does not fit there either, so it stays out.`, true);
  view.about = {};
  frame(...spanOf(found));
  moveCursor(spanOf(found)[0]);
  choose(found.name);
}

/** @type {(take: Take, stretch: Unplaced) => HTMLElement} */
function ofStretch(take, { name, playing, times, start_s, end_s, guesses }) {
  return el(
    "div",
    {},
    el("h3", {}, `${playing ? "Playing" : "Talk"} from ${times}`),
    !guesses.length &&
      tools(button("Hear it", null, () => hearApart(take.name, take.source, start_s, end_s))),
    guesses.map((guess) => [
      faint(`Perhaps ${guess.place}: ${guess.chance}`),
      tools(
        button("Hear the take", null, () =>
          hearApart(take.name, take.source, guess.start_s, guess.end_s),
        ),
        button("Hear the reference", null, () =>
          hear(REFERENCE, guess.ref_start_s, guess.ref_end_s),
        ),
        button("It is here", null, () => placeTake(take, name, guess.ref_start_s)),
      ),
    ]),
  );
}

/** @param {Take} take */
function ofTake(take) {
  const { name, source, state, reason, unplaced } = take;
  const placed = day().passes.some((pass) => pass.take === name);
  const why =
    state === "rejected by you"
      ? "Rejected by you. Remove that under Decisions, or place it here."
      : reason;
  // By its name alone, a take of one pass would have that pass moved.
  const hinted = placed ? unplaced[0]?.name : name;
  return [
    el("h2", {}, name),
    [why, ...take.warnings].map((line) => line && faint(line)),
    source &&
      tools(
        button("Hear it", "h", () => hearApart(name, source, unplaced[0]?.start_s ?? 0)),
        hinted &&
          field("It begins near", { id: "hint", placeholder: "4:10 or b45" }, (where) =>
            placeTake(take, hinted, where),
          ),
      ),
    unplaced.map((stretch) => ofStretch(take, stretch)),
  ];
}

/** @returns {Child} */
export function details() {
  const { flaw, cut, words } = view.about;
  const take = day().takes.find((one) => one.name === view.about.take);
  const pass = heardPass();
  const still =
    flaw && store.state.flaws.find((one) => one.name === flaw.name && one.from_s === flaw.from_s);
  const { range } = view;
  const remark = words && [
    el("p", {}, words),
    range && tools(button("Hear it", "h", () => hear(view.heard, ...range))),
  ];
  const found =
    (still && ofFlaw(still)) ||
    (cut && ofCut(cut)) ||
    (take && ofTake(take)) ||
    remark ||
    (pass && ofPass(pass));
  return el(
    "div",
    {},
    found || faint("Click a take, a cut or a flaw, or press J for what needs attention."),
  );
}
