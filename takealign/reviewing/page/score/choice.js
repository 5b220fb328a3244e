// The bars that are chosen, and the takes on offer for them.

import { passesByName, spanOf } from "../comp.js";
import { button, clock, el, faint, row, tools } from "../dom.js";
import * as steps from "../steps.js";
import { day, store } from "../store.js";
import { carryOn, choose, hear } from "../timeline/transport.js";
import { COMP, REFERENCE, select, view } from "../timeline/view.js";
import { cellAt, cells } from "./sheets.js";

/** @typedef {{name: string, fromS: number, toS: number}} Offer A pass, or a part of the run-through. */

const GRADES = ["best", "good", "", "fair", "bad"];
const SLACK_S = 0.5;
const EARLY_S = 0.1; // A note that is played this early still belongs to the next bar.

export const choice = {
  /** The first and the last cell. @type {[number, number] | null} */
  cells: null,
};

/** Give the chosen cells' times, or else those of the cell at the cursor. @returns {[number, number]} */
function rangeS() {
  const [first, last] = choice.cells ?? [cellAt(view.cursorS), cellAt(view.cursorS)];
  return [Math.max(cells()[first].from_s, 0), Math.min(cells()[last].to_s, day().duration_s)];
}

function title() {
  const [first, last] = (choice.cells ?? [0, 0].fill(cellAt(view.cursorS))).map((n) => cells()[n]);
  if (!(first.name && last.name)) return `${clock(first.from_s, 0)} to ${clock(last.to_s, 0)}`;
  return first === last ? `Bar ${first.name}` : `Bars ${first.name} to ${last.name}`;
}

/** Say what is known of an offer in the range. @param {Offer} offer */
function facts({ name, fromS, toS }) {
  const [lowS, highS] = rangeS();
  /** @param {{name: string, from_s: number, to_s: number}} one */
  const isThere = (one) => one.name === name && one.from_s < highS - EARLY_S && one.to_s > lowS;
  const flaws = store.state.flaws.filter((one) => isThere(one) && one.kind !== "difference");
  const rated = store.state.ratings.filter(isThere);
  // Of two ratings at one place the later holds, and the worst place decides.
  const middlesS = cells()
    .slice(cellAt(lowS), cellAt(highS - EARLY_S) + 1)
    .map((cell) => (cell.from_s + cell.to_s) / 2);
  const held = [...middlesS, ...rated.map((one) => (one.from_s + one.to_s) / 2)]
    .filter((atS) => lowS <= atS && atS <= highS)
    .map((atS) => rated.findLast((one) => one.grade && one.from_s <= atS && atS <= one.to_s));
  const grades = GRADES.filter((grade) => held.some((one) => (one?.grade ?? "") === grade));
  const pass = passesByName(day()).get(name);
  const partly = fromS > lowS + SLACK_S || toS < highS - SLACK_S;
  const heard = (store.state.clips ?? []).filter(
    (one) => one.from_s < highS - EARLY_S && one.to_s > lowS + EARLY_S,
  );
  const used = heard.filter((one) => one.name === name).length;
  /** @param {number} atS */
  const where = (atS) => cells()[cellAt(atS + EARLY_S)].name || clock(atS, 0);
  return {
    name,
    order: [Number(partly), GRADES.indexOf(grades.at(-1) ?? ""), flaws.length],
    good: [
      used && (used < heard.length ? "partly in the comp" : "in the comp"),
      grades.filter(Boolean).join(", ") +
        (grades.length > 1 && grades.includes("") ? " in part" : ""),
      ...new Set(rated.map((one) => one.note && `“${one.note}”`)),
    ].filter(Boolean),
    bad: [
      partly && `only ${where(Math.max(fromS, lowS))} to ${where(Math.min(toS, highS) - SLACK_S)}`,
      pass?.verdict !== "confident" && pass?.verdict,
      pass?.drawback,
      ...new Set(flaws.map((one) => `▲ ${one.kind} in ${where(one.from_s)}`)),
    ].filter(Boolean),
  };
}

/** List what plays in the range, the most promising first. */
function offers() {
  const [lowS, highS] = rangeS();
  const { rate } = store.state;
  const parts = day().kind === "run-through" ? day().reference : [];
  const nearS = Math.min(SLACK_S, (highS - lowS) / 2);
  return [
    ...day().passes.map((pass) => ({
      name: pass.name,
      fromS: spanOf(pass)[0],
      toS: spanOf(pass)[1],
    })),
    ...parts.map(({ name, start, length }) => ({
      name,
      fromS: start / rate,
      toS: (start + length) / rate,
    })),
  ]
    .filter(({ fromS, toS }) => fromS < highS - nearS && toS > lowS + nearS)
    .map(facts)
    .sort((a, b) => a.order.map((key, n) => key - b.order[n]).find(Boolean) ?? 0);
}

/** @param {string} name */
const isHeard = (name) =>
  view.heard === name || (view.heard === REFERENCE && !passesByName(day()).has(name));

/** @param {string} name */
const listen = (name) => (choice.cells ? hear(name, ...rangeS()) : choose(name));

/** Choose cells, or none. They are the timeline's range too, which can be looped. @param {[number, number] | null} ends */
export function chooseCells(ends) {
  choice.cells = ends && [Math.min(...ends), Math.max(...ends)];
  select(ends && rangeS());
  store.render();
}

function clear() {
  chooseCells(null);
  carryOn();
}

/** Give the side panel's head, and its list. */
export function panel() {
  const list = offers();
  const at = list.findIndex(({ name }) => isHeard(name));
  const picked = list[at] ?? list[0];
  /** @param {1 | -1} by */
  const step = (by) => () =>
    listen(list.at((Math.max(at, -Number(by > 0)) + by) % list.length)?.name ?? COMP);
  function use() {
    steps.use(picked.name, rangeS());
    choose(COMP);
  }
  const head = [
    el("h2", {}, title()),
    faint(
      choice.cells
        ? "Click a take to hear it here. The cuts go to good places near the ends."
        : "Drag over bars to choose a take for them.",
    ),
    tools(
      button(picked && choice.cells ? `Use ${picked.name}` : "Use", "u", use, {
        class: "primary",
        title: "Use the take for the chosen bars",
        disabled: !(picked && choice.cells),
      }),
      button("Clear", "Escape", clear, { disabled: !choice.cells, title: "Choose no bars" }),
    ),
    tools(
      button("Comp", "c", () => listen(COMP), { title: "Listen to the comp" }),
      button("Take", "ArrowDown", step(1), { title: "Listen to the next take", disabled: !picked }),
      button("", "ArrowUp", step(-1), { title: "Listen to the take before", disabled: !picked }),
    ),
  ];
  const rows = list.map(({ name, good, bad }) => {
    const remark = [
      good.join(" · "),
      good.length > 0 && bad.length > 0 && " · ",
      bad.length > 0 && el("span", { class: "flawed" }, bad.join(" · ")),
    ];
    return row(name, remark, isHeard(name), () => listen(name));
  });
  return [head, rows.length ? rows : [faint("No take plays here.")]];
}
