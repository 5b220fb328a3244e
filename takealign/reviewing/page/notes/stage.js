// The pictures of the view, stacked on one time axis, and what the pointer does in them.

import { clamp, el } from "../dom.js";
import { store } from "../store.js";
import { follow } from "./canvas.js";
import { correctOnset } from "./deciding.js";
import { drawLanes, laneHeight, noteUnder } from "./lanes.js";
import { playhead } from "./listening.js";
import { drawOverview, timeInOverview } from "./overview.js";
import { drawPitch } from "./pitch.js";
import { players } from "./players.js";
import { drawRuler } from "./ruler.js";
import { chooseNote, chosenNote, chosenRow, chosenTime } from "./selection.js";
import { GUTTER, pixelsPerS, reveal, scrollTo, timeAt, viewport, xOf, zoom } from "./viewport.js";

/**
 * @param {string} name
 * @param {string} label
 */
const canvas = (name, label) =>
  el("canvas", { class: `notes-${name}`, role: "img", "aria-label": label });

const overview = canvas("overview", "The whole performance");
const ruler = canvas("ruler", "Times and bars");
const lanes = canvas("lanes", "Every player's notes");
const pitch = canvas("pitch", "The pitch of the chosen note");
// The canvas is only as high as what is seen. This gives the scroll bar the rest.
const below = el("div");
const scroller = el("div", { class: "notes-scroller" }, lanes, below);
const grip = el(
  "div",
  { class: "notes-onset", title: "Drag to where this note really begins. No audio moves." },
  el("span", {}, "Onset"),
);
const cursor = el("div", { class: "notes-playhead", hidden: true });
export const stage = el("div", { class: "notes-stage" }, overview, ruler, scroller, pitch);
stage.append(grip, cursor);

let scrolled = 0;
let dragged = 0; // How far the onset's grip is from the onset, in pixels.
let isStale = true;
let isRunning = false;
/** @type {number | null} */
let heard_s = null;

/** Has the pictures drawn again, for the next frame. */
export function redraw() {
  isStale = true;
}

function draw() {
  const room = scroller.clientHeight;
  viewport.width = scroller.clientWidth;
  scrollTo(viewport.from_s);
  below.style.height = `${Math.max(laneHeight(room) * players.tracks.length - room, 0)}px`;
  for (const one of [overview, ruler, pitch]) one.style.width = `${viewport.width}px`;
  drawOverview(overview);
  drawRuler(ruler);
  drawLanes(lanes, scrolled, redraw);
  drawPitch(pitch, redraw);
  const picked = chosenNote();
  place(grip, picked ? xOf(picked.note.start_s) + dragged : null);
  stage.dataset.span = `${viewport.from_s} ${viewport.from_s + viewport.span_s}`;
}

/**
 * @param {HTMLElement} line
 * @param {number | null} x
 */
function place(line, x) {
  line.hidden = x === null || x < GUTTER || x > viewport.width;
  if (!line.hidden) line.style.left = `${x}px`;
}

function frame() {
  isRunning = stage.isConnected;
  if (!isRunning) return;
  requestAnimationFrame(frame);
  const [last_s, end_s] = [heard_s, timeAt(viewport.width)];
  heard_s = playhead();
  // The page turns only as the playhead leaves it, so the user can look elsewhere meanwhile.
  if (last_s !== null && heard_s !== null && last_s <= end_s && heard_s > end_s) {
    scrollTo(heard_s);
    redraw();
  }
  if (isStale) {
    isStale = false;
    draw();
  }
  place(cursor, heard_s === null ? null : xOf(heard_s));
}

/**
 * Draws the stage, which has just been put into the page.
 * @param {boolean} revealing Whether to scroll to what is chosen.
 */
export function showStage(revealing) {
  const room = scroller.clientHeight;
  const [lane, row] = [laneHeight(room), chosenRow()];
  if (revealing) reveal(chosenTime());
  const isSeen = scrolled <= row * lane && (row + 1) * lane <= scrolled + room;
  // To the middle, so that the players on both sides are seen too.
  if (revealing && row >= 0 && !isSeen) scrolled = Math.round((row + 0.5) * lane - room / 2);
  scrolled = clamp(scrolled, 0, Math.max(lane * players.tracks.length - room, 0));
  draw();
  isStale = false;
  scroller.scrollTop = scrolled;
  if (!isRunning) frame();
}

/** @param {MouseEvent} event */
const xIn = (event) => event.clientX - lanes.getBoundingClientRect().left;

for (const surface of [ruler, lanes, pitch]) {
  surface.addEventListener("pointerdown", (down) => {
    if (down.button) return;
    const { from_s } = viewport;
    const y = down.clientY - lanes.getBoundingClientRect().top + scrolled;
    const hit = surface === lanes && noteUnder(xIn(down), y, laneHeight(scroller.clientHeight));
    const pan = (/** @type {number} */ dx) => {
      scrollTo(from_s - dx / pixelsPerS());
      redraw();
    };
    follow(down, pan, (dx, cancelled) => {
      if (dx !== null || cancelled || !hit) return;
      chooseNote(...hit);
      store.render();
    });
  });
}

overview.addEventListener("pointerdown", (down) => {
  if (down.button || xIn(down) < GUTTER) return;
  const centre = (/** @type {number} */ dx) => {
    scrollTo(timeInOverview(xIn(down) + dx) - viewport.span_s / 2);
    redraw();
  };
  centre(0);
  follow(down, centre, redraw);
});

grip.addEventListener("pointerdown", (down) => {
  const picked = chosenNote();
  if (down.button || !picked) return;
  const slide = (/** @type {number} */ dx) => {
    dragged = dx;
    redraw();
  };
  follow(down, slide, (dx, cancelled) => {
    slide(0);
    if (dx && !cancelled) correctOnset(picked, dx / pixelsPerS());
  });
});

stage.addEventListener(
  "wheel",
  (event) => {
    const { deltaX, deltaY, ctrlKey, metaKey, shiftKey } = event;
    const sideways = shiftKey || Math.abs(deltaX) > Math.abs(deltaY);
    if (ctrlKey || metaKey) zoom(2 ** (-deltaY / 200), timeAt(xIn(event)));
    else if (!sideways && event.target === lanes && below.clientHeight) return;
    else scrollTo(viewport.from_s + (deltaX + deltaY) / pixelsPerS());
    event.preventDefault();
    redraw();
  },
  { passive: false },
);
scroller.addEventListener("scroll", () => {
  scrolled = scroller.scrollTop;
  redraw();
});
new ResizeObserver(redraw).observe(scroller);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
