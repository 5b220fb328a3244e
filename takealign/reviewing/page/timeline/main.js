// The timeline: the comp, the reference and every pass, at the same place in the music.

import { onNextFrame, sheetOf } from "../canvas.js";
import { passesByName } from "../comp.js";
import { el, renew } from "../dom.js";
import { day } from "../store.js";
import { beginFrame } from "../tiles.js";
import { details } from "./details.js";
import { draw } from "./draw.js";
import { listenTo } from "./gestures.js";
import { axis, fitLanes, LEFT, lanesOf, rows } from "./layout.js";
import { hereKey, list, tabs } from "./lists.js";
import { toolbar } from "./toolbar.js";
import * as transport from "./transport.js";
import { COMP, REFERENCE, show, view } from "./view.js";

const LEGEND = [
  ["reference", "reference"],
  ["confident", "confident"],
  ["ambiguous", "? ambiguous"],
  ["unsure", "! unsure"],
  ["symbol", "▼ cut"],
  ["symbol doubtful", "▼ doubtful cut"],
  ["symbol locked", "■ locked cut"],
  ["symbol flawed", "▲ flaw"],
  ["symbol faint", "▲ takes differ"],
];

export const MOUSE = [
  ["Click", "Put the cursor there, and listen to that take"],
  ["Drag", "Select a range. Only Use changes the comp."],
  ["Drag a range's end", "Move it"],
  ["Click one of your ranges", "Select it, to change it"],
  ["Double-click a cut", "Edit its crossfade"],
  ["Click a flaw", "Then H hears it, T the others, P patches it, and N lets it be"],
  ["Ctrl and the wheel", "Zoom"],
  ["Shift and the wheel", "Scroll along the music"],
];

const canvas = el("canvas", { id: "timeline", "aria-label": "Timeline", role: "img" });
const extent = el("div");
const holder = el("div", { class: "lanes" }, canvas, extent);
const playhead = el("div", { class: "playhead" });
const parts = {
  tools: el("div"),
  details: el("div", { class: "details" }),
  tabs: el("div"),
  list: el("div", { class: "list" }),
};
const legend = el(
  "p",
  { class: "legend" },
  LEGEND.map(([kind, words]) => el("span", { class: `key ${kind}` }, words)),
);
export const root = el(
  "div",
  { class: "desk" },
  parts.tools,
  el("div", { class: "sheet" }, el("div", { class: "stage" }, holder, playhead), legend),
  el("aside", {}, parts.details, parts.tabs, parts.list),
);
let listed = "";

export const redraw = onNextFrame(() => {
  if (!root.isConnected) return;
  fitLanes(holder.clientHeight);
  const below = rows().lanesTop + lanesOf(day()).length * view.lane - holder.clientHeight;
  extent.style.height = `${Math.max(below, 0)}px`;
  beginFrame();
  draw(sheetOf(canvas), holder.scrollTop);
  Object.assign(canvas.dataset, { fromS: view.fromS, spanS: view.spanS });
});

view.redraw = redraw;
view.reveal = (name) => {
  const top =
    view.lane * lanesOf(day()).findIndex((lane) => lane.some((pass) => pass.name === name));
  const room = holder.clientHeight - rows().lanesTop - view.lane;
  if (top >= 0) holder.scrollTop = Math.min(Math.max(holder.scrollTop, top - room), top);
};
listenTo(canvas, holder);
holder.addEventListener("scroll", redraw);
new ResizeObserver(redraw).observe(holder);

export function render() {
  if (view.heard !== REFERENCE && !passesByName(day()).has(view.heard)) view.heard = COMP;
  show(view.fromS, view.spanS);
  transport.followEdits();
  renew(parts.tools, toolbar());
  renew(parts.details, details());
  renew(parts.tabs, tabs());
  renew(parts.list, list());
  listed = hereKey();
}

export function tick() {
  transport.tick();
  const x = axis(canvas.clientWidth).x(view.cursorS);
  playhead.style.transform = `translateX(${x}px)`;
  playhead.hidden = x < LEFT - 0.5 || x > canvas.clientWidth;
  if (listed !== hereKey()) render();
}
