// Shaping by ear: a mood, the rules' weights, and what they do.

import { onNextFrame } from "../canvas.js";
import { button, clock, el, faint, renew, tools } from "../dom.js";
import * as player from "../player.js";
import { act, say, unsaved } from "../store.js";
import * as curves from "./curves.js";
import * as plane from "./plane.js";
import { decibels, overall, percent, weights } from "./sliders.js";
import { change, compare, goTo, isKept, look, PLAIN, playOrStop, textOf, trial } from "./trial.js";

/** @import { Facts, Setting } from "./types.js" */

export { look };

export const MOUSE = [
  ["Drag on the plane", "Choose a mood"],
  ["Drag a weight", "Overrule the mood, until ↺"],
  ["Click a curve", "Go there"],
];

const parts = { tools: el("div"), overall: el("div"), about: el("div"), weights: el("section") };
const place = el("input", { id: "place", type: "range", min: 0, step: 1, "aria-label": "Place" });
const desk = el(
  "div",
  { class: "desk shape" },
  parts.tools,
  el("section", {}, plane.root, parts.overall, parts.about),
  parts.weights,
  el("div", { class: "sheet" }, curves.root, place),
);
const waiting = el("div", { id: "shape-waits" });
export const root = el("div", { class: "column" });
const redraw = onNextFrame(curves.draw);
/** @type {Setting[]} Those that were tried and then put away, the latest first. */
let tried = [];
let seeking = false;

place.oninput = () => {
  [seeking, trial.cursorS] = [true, place.valueAsNumber];
};
place.onchange = () => {
  seeking = false;
  goTo(place.valueAsNumber);
};

/** @param {Setting} setting */
function wordsOf({ mood, rules, tempo, level_db, part_levels_db, from_score }) {
  const words = [
    typeof mood === "string" ? mood : mood && `mood ${mood.join(", ")}`,
    tempo !== 1 && `tempo ${percent(tempo)}`,
    level_db && decibels(level_db),
    ...Object.entries(part_levels_db).map(([part, db]) => `${part} ${decibels(db)}`),
    from_score && "written timing",
    ...Object.entries(rules).map(([name, k]) => `${name} ${k}`),
  ];
  return plane.capital(words.filter(Boolean).join(" · ") || "no change");
}

/** Put another setting in place of the whole of this one, which stays on offer. @param {Setting} setting */
function turnTo(setting) {
  const old = trial.setting;
  if (!isKept() && textOf(old) !== textOf(PLAIN))
    tried = [old, ...tried.filter((one) => textOf(one) !== textOf(old))];
  change(setting);
}

function earlier() {
  const kept = trial.standing.earlier ?? [];
  const all = [...tried, ...kept];
  /** @param {Event} event */
  function onchange({ target }) {
    const list = /** @type {HTMLSelectElement} */ (target);
    const setting = all[list.selectedIndex - 1];
    list.selectedIndex = 0;
    list.blur();
    if (setting) turnTo(setting);
  }
  return el(
    "select",
    { id: "earlier", "aria-label": "Earlier settings", disabled: !all.length, onchange },
    el("option", {}, "Earlier settings"),
    all.map((one) => el("option", {}, `${kept.includes(one) ? "Kept" : "Tried"}: ${wordsOf(one)}`)),
  );
}

async function keep() {
  say("Writing the shaped files…");
  if (await act("shape-keep", { ...trial.setting })) await look();
}

function toolbar() {
  const { kept } = trial.standing;
  const stands = isKept() ? (kept ? "This setting is kept" : "") : "Trying: not kept yet";
  return tools(
    button("Play", " ", playOrStop, { title: "Play or stop" }),
    button("Replay", "r", () => goTo(trial.markS, true), {
      title: "Play from where you last went",
    }),
    button("As played", "b", compare, {
      id: "compare",
      "aria-pressed": String(trial.unshaped),
      title: "Compare with the unshaped playing, at the same place",
    }),
    el("output", { id: "stands", class: "faint" }, stands),
    earlier(),
    button("Clear", null, () => turnTo(PLAIN), {
      disabled: textOf(trial.setting) === textOf(PLAIN),
      title: "Begin again, with no mood and no weights",
    }),
    button("Back to kept", null, () => kept && turnTo(kept), { disabled: !kept || isKept() }),
    button("Keep", "k", keep, {
      id: "keep",
      class: "primary",
      disabled: unsaved() > 0 || (isKept() && !kept),
      title: "Store this setting, and write the shaped files",
    }),
  );
}

/** @param {Facts} facts */
function about({ of_comp, tracks, length_s, tables, doubts }) {
  const [before, after] = [length_s, trial.outline?.length_s ?? length_s].map((s) => clock(s, 0));
  return [
    faint(`${of_comp ? "The comp" : tracks.join(", ")}: ${before} as played, ${after} shaped.`),
    tables.length && faint(`Also applied: ${tables.join(", ")}.`),
    doubts.map((doubt) => el("p", { class: "doubtful" }, doubt)),
  ];
}

export function render() {
  const { facts, standing } = trial;
  const wanted = facts ? desk : waiting;
  if (wanted.parentNode !== root) root.replaceChildren(wanted);
  if (!facts) {
    return renew(
      waiting,
      faint(standing.needs ?? standing.fault ?? `${standing.working}…`),
      standing.working && el("progress"),
      standing.fault && button("Try again", null, () => look(true)),
    );
  }
  place.max = String(facts.length_s);
  renew(parts.tools, toolbar());
  plane.render(facts);
  renew(parts.overall, overall(facts));
  renew(parts.about, ...about(facts));
  renew(parts.weights, weights(facts));
  redraw();
}

export function tick() {
  if (!trial.facts) return;
  if (!seeking) {
    trial.cursorS = Math.max(player.position() ?? trial.cursorS, 0);
    // While it has the focus, its arrows must count from where they were.
    if (document.activeElement !== place) place.valueAsNumber = trial.cursorS;
  }
  curves.tick();
}
