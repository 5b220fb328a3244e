// The view of the marked score. It shares its cursor, and what is heard, with the timeline.

import { button, byId, clamp, el, faint, field, group, renew, tools } from "../dom.js";
import { withPlace } from "../keys.js";
import { listeningTools } from "../listening.js";
import * as player from "../player.js";
import { day, store } from "../store.js";
import * as transport from "../timeline/transport.js";
import { view } from "../timeline/view.js";
import { go } from "../views.js";
import { choice, chooseCells, panel } from "./choice.js";
import { cellAt, cells, cellsOf, paint, paper, parsed, point, refresh, sheets } from "./sheets.js";
import { tappingTools } from "./tapping.js";

export const MOUSE = [
  ["Click a bar", "Go to it"],
  ["Drag over bars, or Shift and click", "Choose them, and see the takes that play them"],
  ["Click in the strip of the 2nd time", "Go to that playing of a repeated bar"],
  ["Click a cut", "Edit its crossfade"],
  ["Click a flaw", "Show it in the timeline"],
];
const [DRAG_FROM, EDGE, SCROLL] = [5, 30, 12]; // In pixels.

const parts = {
  tools: el("div"),
  legend: el("div"),
  details: el("div", { class: "details" }),
  list: el("div", { class: "list" }),
};
export const root = el(
  "div",
  { class: "desk marked" },
  parts.tools,
  el("div", { class: "sheet" }, paper, parts.legend),
  el("aside", {}, parts.details, parts.list),
);
let [here, laid] = [-1, sheets.shown];
/** The line that was last brought into view. @type {Element | null} */
let followed = null;
/** @type {{from: number, x: number, y: number, moved: boolean} | null} */
let dragging = null;

/** Of the times that a bar is played, take the one nearest to another cell. @type {(own: number[], near: number) => number} */
const nearest = (own, near) => own.toSorted((a, b) => Math.abs(a - near) - Math.abs(b - near))[0];

/** @param {number} cell */
function goTo(cell) {
  chooseCells(null);
  transport.seek(cells()[clamp(cell, 0, cells().length - 1)].from_s);
}

/** Extend the choice to the bar under the pointer, in the same time through if it can be. */
function dragOn() {
  if (!dragging?.moved) return;
  const { from, x, y } = dragging;
  const { top, bottom } = paper.getBoundingClientRect();
  paper.scrollTop += SCROLL * (Number(y > bottom - EDGE) - Number(y < top + EDGE));
  const under = document.elementsFromPoint(x, clamp(y, top + 1, bottom - 1));
  const own = under.map(cellsOf).find((one) => one.length);
  if (!own) return;
  const begun = paper.querySelector(`[data-cell="${from}"]`)?.getBoundingClientRect();
  const line = paper
    .querySelector(`[data-cell="${from}"]`)
    ?.closest("svg")
    ?.getBoundingClientRect();
  const back = begun && line && (y < line.top || (y < line.bottom && x < begun.left));
  const onward = own.filter((cell) => (back ? cell <= from : cell >= from));
  const to = nearest(onward.length ? onward : own, from);
  if (String(choice.cells) !== String([Math.min(from, to), Math.max(from, to)]))
    chooseCells([from, to]);
}

paper.addEventListener("pointerdown", (down) => {
  if (down.button || !(down.target instanceof Element)) return;
  const cut = down.target.closest("[data-cut]")?.getAttribute("data-cut");
  const flawS = down.target.closest("[data-from-s]")?.getAttribute("data-from-s");
  if (cut) return go.toCut(cut);
  if (flawS) return go.toTimeline(Number(flawS), Number(flawS));
  const own = cellsOf(down.target);
  if (!own.length) return;
  if (down.shiftKey)
    return chooseCells([choice.cells?.[0] ?? here, nearest(own, choice.cells?.[0] ?? here)]);
  // The cursor's own time through a repeat is the one that is meant.
  const turn = [...paper.querySelectorAll("[data-cells]")]
    .map(cellsOf)
    .find((one) => one.includes(here));
  const from = own[clamp(turn?.indexOf(here) ?? 0, 0, own.length - 1)];
  const drag = { from, x: down.clientX, y: down.clientY, moved: false };
  const ended = new AbortController();
  const options = { signal: ended.signal };
  function end() {
    dragOn();
    ended.abort();
    dragging = null;
  }
  dragging = drag;
  addEventListener(
    "pointermove",
    ({ clientX: x, clientY: y }) => {
      const moved = drag.moved || Math.hypot(x - down.clientX, y - down.clientY) > DRAG_FROM;
      Object.assign(drag, { x, y, moved });
    },
    options,
  );
  addEventListener("pointercancel", end, options);
  addEventListener(
    "pointerup",
    () => {
      end();
      if (!drag.moved) goTo(from);
    },
    options,
  );
});

function print() {
  const plan = open("plan");
  plan?.addEventListener("load", () => plan.print());
}

/** @param {1 | -1} by */
function extend(by) {
  const [first, last] = choice.cells ?? [here, here - Number(by > 0)];
  chooseCells([first, clamp(last + by, first, cells().length - 1)]);
}

function toolbar() {
  const none = { disabled: !cells().length };
  const unscored = !cells().length || cells().some((cell) => cell.origin !== "score");
  return tools(
    button("Play", " ", transport.playOrStop, { title: "Play or stop" }),
    listeningTools(transport.carryOn)[0],
    group(
      button("Go to", "g", () => byId("go-to").focus(), { title: "Go to a bar, a mark or a time" }),
      field("", { id: "go-to", "aria-label": "Go to", placeholder: "bar or time" }, (text) =>
        withPlace(text, transport.seek),
      ),
    ),
    group(
      button("", "Home", () => transport.seek(0), { title: "Go to the start" }),
      button("", "ArrowLeft", () => goTo(here - 1), { ...none, title: "The bar before" }),
      button("", "ArrowRight", () => goTo(here + 1), { ...none, title: "The next bar" }),
    ),
    group(
      button("Choose", "Shift+ArrowRight", () => extend(1), {
        ...none,
        title: "Choose one more bar",
      }),
      button("", "Shift+ArrowLeft", () => extend(-1), { ...none, title: "Choose one bar fewer" }),
    ),
    unscored && tappingTools(),
    button("Print", "p", print, { id: "print", title: "Print the edit plan" }),
  );
}

function notices() {
  if (!sheets.shown) return ["Drawing the score…"];
  return [
    ...sheets.shown.notices,
    !day().bars.length &&
      "There is no score. Give one under Project, or mark two or more bars: play, and press B as each begins.",
    !store.state.flaws_known &&
      "Flaws are still being listened for, so a take may not be as clean as it looks.",
  ].filter(Boolean);
}

function paintAll() {
  const [first, last] = choice.cells ?? [0, -1];
  paint("picked", (cell) => first <= cell && cell <= last);
  paint("here", (cell) => cell === here);
}

sheets.arrived = () => {
  if (laid === sheets.shown) return paintAll();
  [laid, choice.cells] = [sheets.shown, null];
  parts.legend.replaceChildren(parsed(laid?.legend ?? "", "text/html"));
  if (root.isConnected) store.render();
};

export function render() {
  refresh();
  transport.followEdits();
  here = cellAt(view.cursorS);
  renew(parts.tools, toolbar(), notices().map(faint));
  const [head, list] = cells().length ? panel() : [[], []];
  renew(parts.details, head);
  renew(parts.list, list);
  paintAll();
}

export function tick() {
  transport.tick();
  dragOn();
  const line = point(view.cursorS);
  if (cellAt(view.cursorS) !== here) render();
  // The page is turned only when the cursor reaches another line, so it can be scrolled meanwhile.
  if (!line || line === followed || dragging) return;
  followed = line;
  const [own, all] = [line, paper].map((one) => one.getBoundingClientRect());
  const ahead = player.isPlaying() ? Math.min(own.height, all.height - own.height) : 0;
  if (own.top < all.top || own.bottom + ahead > all.bottom) paper.scrollTop += own.top - all.top;
}
