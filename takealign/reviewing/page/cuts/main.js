// The crossfade editor, beside the list of cuts.

import { onNextFrame, sheetOf } from "../canvas.js";
import { joinsOf } from "../comp.js";
import { clock, el, faint, renew, row } from "../dom.js";
import * as player from "../player.js";
import { store } from "../store.js";
import { beginFrame } from "../tiles.js";
import { fetchAround, followEdits, sampleOf } from "./audition.js";
import { draw, layoutOf } from "./draw.js";
import { listenTo } from "./gestures.js";
import { placeWords } from "./place.js";
import { goTo, rankOf, toolbar, unapproved } from "./toolbar.js";
import { current, drawn, joins, open, view } from "./view.js";

/** @import { Join } from "../comp.js" */
/** @import { Clip } from "../types.js" */

export const MOUSE = [
  ["Drag the red line", "Move the cut"],
  ["Drag a handle between the lanes", "Change the fade's length"],
  ["Alt and drag a lane", "Slip that side"],
  ["Esc while dragging", "Leave the cut as it was"],
  ["Click a numbered tick", "Move the cut to that ranked place"],
  ["The wheel", "Zoom"],
];
const LEGEND =
  "Grey is audio that is not heard. The numbered ticks are the best places for this cut, in order. Alt and drag slips a side.";

const canvas = el("canvas", { id: "crossfade", "aria-label": "Crossfade", role: "img" });
const playhead = el("div", { class: "playhead" });
const parts = {
  tools: el("div"),
  details: el("div", { class: "details" }),
  list: el("div", { class: "list" }),
};
const stage = el("div", { class: "stage" }, canvas, playhead);
export const root = el(
  "div",
  { class: "desk" },
  parts.tools,
  el("div", { class: "sheet" }, stage, el("p", { class: "legend" }, LEGEND)),
  el("aside", {}, parts.details, parts.list),
);
let fetched = "";

export const redraw = onNextFrame(() => {
  if (!root.isConnected) return;
  const [sheet, shown] = [sheetOf(canvas), drawn()];
  beginFrame();
  if (shown) draw(sheet, shown.state, shown.join);
});

view.redraw = redraw;
listenTo(canvas);
new ResizeObserver(redraw).observe(stage);

/** Open a cut by its id, or else the one nearest to a time of the reference. @type {(id: string, atS: number) => void} */
export function showCut(id, atS) {
  Object.assign(view, { id, atS, centres: null });
}

/** Open the cut that differs from some earlier clips, unless the open one does. @param {Clip[]} earlier */
export function showChange(earlier) {
  /** @param {Join} join */
  const facts = ({ before, after, cut }) =>
    String([cut.id, before.to, after.from, cut.fade, cut.curve, cut.locked]);
  const known = new Set(joinsOf(earlier).map(facts));
  const changed = joins().filter((join) => !known.has(facts(join)));
  if (!changed.length || changed.some((join) => join === current())) return;
  open(changed[0]);
  store.render();
}

export const timeShown = () => current()?.before.to_s;

/** @param {Join} join */
function details(join) {
  const { number, before, after, cut } = join;
  const { rate } = store.state;
  const left = unapproved().length;
  const doubtful = joins().filter((one) => one.cut.doubtful).length;
  const rank = rankOf(join) < 0 ? "" : ` Place ${rankOf(join) + 1} of ${cut.ranked_s.length}.`;
  const sides = `Leaves at ${clock(before.to / rate, 4)}, enters at ${clock(after.from / rate, 4)}.`;
  return [
    el("h2", {}, `Cut ${number}: ${before.name} → ${after.name}`),
    faint(
      cut.id
        ? `At ${placeWords(before.to_s, cut.bar)}: ${cut.reason}.${rank}`
        : "The best place for this cut is being found.",
    ),
    el("p", { id: "sides", class: "faint" }, sides),
    el(
      "p",
      { id: "remaining" },
      el("b", {}, left ? `${left} of ${joins().length} to approve` : "Every cut is approved"),
      doubtful > 0 && `, ${doubtful} doubtful`,
    ),
  ];
}

/** @type {(join: Join, isOpen: boolean) => HTMLElement} */
function line(join, isOpen) {
  const { number, before, after, cut } = join;
  const kind = cut.locked ? "locked" : cut.doubtful ? "doubtful" : "";
  const remark = el(
    "span",
    { class: kind },
    cut.locked ? "■ locked" : cut.id ? `risk ${cut.risk_words}` : "…",
  );
  return row(
    `${number}. ${placeWords(before.to_s, cut.bar, 0)}, to ${after.name}`,
    remark,
    isOpen,
    () => goTo(join),
  );
}

export function render() {
  const join = current();
  redraw();
  if (join) open(join);
  followEdits();
  renew(parts.tools, join ? toolbar(join) : []);
  renew(
    parts.details,
    join ? details(join) : faint("There are no cuts yet. Use a take for a range in the timeline."),
  );
  renew(
    parts.list,
    joins().map((one) => line(one, one === join)),
  );
  if (!join || fetched === (join.cut.id || String(join.before.to))) return;
  fetched = join.cut.id || String(join.before.to);
  fetchAround(join);
  parts.list.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

export function tick() {
  const at = player.sample();
  const join = at === null || view.dragged ? undefined : current();
  playhead.hidden = !join;
  if (!join || at === null) return;
  const { cutX, inPixel } = layoutOf(store.state, join, canvas.clientWidth, canvas.clientHeight);
  playhead.style.transform = `translateX(${cutX + (at - sampleOf(join)) / inPixel}px)`;
}
