// The side panel's lists: what plays at the cursor, what needs attention, and every take.

import { clipAt, passesByName, spanOf } from "../comp.js";
import { button, el, faint, row, tools } from "../dom.js";
import { day, store } from "../store.js";
import { go } from "../views.js";
import { flawsIn } from "./draw.js";
import { gradeAt, partHere, ratingLines } from "./ratings.js";
import { choose, hear, passesHere, seek } from "./transport.js";
import { COMP, covers, frame, REFERENCE, select, view } from "./view.js";

/** @import { Concern, Pass, Take } from "../types.js" */

const NEAR_S = 3;
/** @type {"Here" | "Needs attention" | "Takes"} */
let tab = "Here";
let attended = { words: "", index: -1 };

/** @param {Pass} pass */
function showPass(pass) {
  view.about = {};
  if (!covers(pass, view.cursorS)) {
    frame(...spanOf(pass));
    seek(spanOf(pass)[0]);
  }
  choose(pass.name);
}

/** Go to something that needs attention, and play it. @type {(concern: Concern, index: number) => void} */
function attend({ words, span_s, playing, take, flaw, cut, proposal, decision }, index) {
  attended = { words, index };
  tab = "Needs attention";
  const pass = passesByName(day()).get(playing);
  const isPlace = Boolean(span_s && !flaw && !cut);
  view.about = pass
    ? {}
    : { flaw: flaw ?? undefined, cut, take, words: flaw || cut || take ? "" : words };
  select(isPlace ? span_s : null);
  if (proposal) go.toProposal(proposal);
  else if (decision) go.toDecision(decision);
  else if (pass) showPass(pass);
  else if (span_s) {
    frame(...span_s);
    hear(isPlace && !store.state.clips ? REFERENCE : COMP, ...span_s);
  }
  store.render();
  document.querySelector(".list [aria-current]")?.scrollIntoView({ block: "nearest" });
}

/** Step through what needs attention. What was settled has left the list. @param {1 | -1} step */
export function attendNext(step) {
  const { attention } = store.state;
  const at = attention.findIndex((one) => one.words === attended.words);
  const from = at >= 0 ? at : attended.index - Number(step > 0 && attended.index >= 0);
  const index =
    ((attended.index < 0 && step < 0 ? 0 : from) + step + 2 * attention.length) % attention.length;
  attend(attention[index], index);
}

/** Name the flaws near the cursor in a pass. @param {string} name */
const flawsNear = (name) =>
  flawsIn(name)
    .filter(
      (one) =>
        one.kind !== "difference" &&
        one.from_s - NEAR_S < view.cursorS &&
        view.cursorS < one.to_s + NEAR_S,
    )
    .map((one) => one.kind);

const clipHere = () => store.state.clips?.[clipAt(store.state, view.cursorS)];
const playedHere = () => clipHere()?.name ?? "";
/** @param {string | undefined} name */
const gradeHere = (name) => gradeAt(name ?? "", view.cursorS);

/** Give a text that changes whenever the list of what plays at the cursor does. */
export const hereKey = () =>
  tab === "Here"
    ? [
        playedHere(),
        clipHere()?.why,
        partHere(),
        gradeHere(partHere()),
        passesHere().map(({ name }) => [name, gradeHere(name), flawsNear(name)]),
      ].join()
    : "";

function here() {
  /** @type {(name: string, text: string, remark: string) => HTMLElement} */
  const line = (name, text, remark) => row(text, remark, view.heard === name, () => choose(name));
  /** @param {Pass} pass */
  const remark = ({ name, verdict, measures }) =>
    [
      gradeHere(name),
      name === playedHere() && "in the comp",
      verdict !== "confident" && verdict,
      ...new Set(flawsNear(name)),
      `tempo ${measures[0]}`,
    ]
      .filter(Boolean)
      .join(" · ");
  const [passes, why] = [passesHere(), clipHere()?.why];
  return [
    line(COMP, "Comp", playedHere()),
    view.heard === COMP && why && el("p", { class: "faint why" }, `Why: ${why}.`),
    line(
      REFERENCE,
      "Reference",
      [gradeHere(partHere()), ...new Set(day().reference.flatMap((part) => flawsNear(part.name)))]
        .filter(Boolean)
        .join(" · "),
    ),
    ...(view.heard === REFERENCE ? ratingLines(partHere()) : []),
    ...passes.flatMap((pass) => [
      line(pass.name, pass.name, remark(pass)),
      ...(view.heard === pass.name ? ratingLines(pass.name) : []),
    ]),
    !passes.length && faint("No take covers the cursor."),
  ];
}

function attention() {
  /** @type {(one: Concern, n: number) => HTMLElement} */
  const line = (one, n) =>
    row([el("b", {}, `${one.kind} `), one.words], "", one.words === attended.words, () =>
      attend(one, n),
    );
  return store.state.attention.length ? store.state.attention.map(line) : [faint("Nothing.")];
}

/** @param {Take} take */
function linesOf({ name, state, unplaced }) {
  const passes = day().passes.filter((pass) => pass.take === name);
  function showTake() {
    view.about = { take: name };
    store.render();
  }
  const rest = !passes.length || unplaced.some((one) => one.playing);
  return [
    ...passes.flatMap((pass) => [
      row(pass.name, pass.place, view.heard === pass.name, () => showPass(pass)),
      ...ratingLines(pass.name),
    ]),
    rest && row(name, passes.length ? "partly placed" : state, view.about.take === name, showTake),
  ];
}

export function tabs() {
  const counts = { Here: "", "Needs attention": ` (${store.state.attention.length})`, Takes: "" };
  return tools(
    .../** @type {(typeof tab)[]} */ (Object.keys(counts)).map((name) => {
      function open() {
        tab = name;
        store.render();
      }
      return button(name + counts[name], null, open, {
        class: "tab",
        "aria-current": tab === name && "page",
      });
    }),
  );
}

export const list = () =>
  tab === "Here" ? here() : tab === "Takes" ? day().takes.flatMap(linesOf) : attention();
