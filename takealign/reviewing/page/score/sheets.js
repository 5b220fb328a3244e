// The lines of the marked score, which the server draws. Only those in view are fetched.

import { el, setAll, shape } from "../dom.js";
import { leading, through } from "../maps.js";
import { complain, get } from "../server.js";
import { day, store } from "../store.js";

/** @import { Pairs } from "../types.js" */

/**
 * @typedef {object} Cell A bar as it is played, or some seconds of music that has no bars.
 * @property {string} name Of its bar, or empty.
 * @property {number} from_s
 * @property {number} to_s
 * @property {"" | "score" | "marked" | "pulse" | "estimate"} origin
 */

/** @typedef {{cell: number, along: Pairs}} Piece A cell on a line, with a map from time to x. */

/**
 * @typedef {object} Sheets
 * @property {string[]} notices
 * @property {string} glyphs
 * @property {string} legend
 * @property {Cell[]} cells
 * @property {{heading: string, shape: number, pieces: Piece[]}[]} lines
 */

export const paper = el("div", { id: "score", class: "score" });
export const sheets = {
  /** @type {Sheets | null} */
  shown: null,
  /** Called when they, or one of their lines, have come. */
  arrived: () => {},
};

const playhead = shape("line", { class: "now" });
/** @type {{holder: HTMLElement, near: boolean, version: number, text: string}[]} */
let lines = [];
/** @type {(Piece & {line: number})[]} In order of time. */
let pieces = [];
let asked = "";

const watcher = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      const line = lines.find((one) => one.holder === target);
      if (line) line.near = isIntersecting;
    }
    fetchLines();
  },
  { root: paper, rootMargin: "400px 0px" },
);

/** The server has put the user's text in as text. @type {(text: string, type?: DOMParserSupportedType) => Element} */
export function parsed(text, type = "image/svg+xml") {
  const { body, documentElement } = new DOMParser().parseFromString(text, type);
  return document.adoptNode(body?.firstElementChild ?? documentElement);
}

/** @param {Sheets} fetched */
function lay(fetched) {
  sheets.shown = fetched;
  watcher.disconnect();
  pieces = fetched.lines
    .flatMap((one, line) => one.pieces.map((piece) => ({ ...piece, line })))
    .sort((a, b) => a.along[0][0] - b.along[0][0]);
  const scrolled = paper.scrollTop;
  paper.replaceChildren(parsed(fetched.glyphs));
  lines = fetched.lines.map((one) => {
    const holder = el("div", { class: "holder" });
    holder.style.aspectRatio = String(one.shape);
    paper.append(...(one.heading ? [el("h2", {}, one.heading)] : []), holder);
    watcher.observe(holder);
    return { holder, near: false, version: -1, text: "" };
  });
  paper.scrollTop = scrolled;
  sheets.arrived();
}

/** @param {number} n */
async function fetchLine(n) {
  const [line, { version }] = [lines[n], store.state];
  line.version = version;
  const text = await (await get("sheet-line", { line: n })).text();
  if (line.version !== version || line.text === text) return;
  line.text = text;
  line.holder.replaceChildren(parsed(text));
  line.holder.style.aspectRatio = "";
  sheets.arrived();
}

/** The server may have moved on to other sheets, which the next state will bring. @param {unknown} error */
const unlessGone = (error) => (error instanceof Error && error.cause === 404) || complain(error);

function fetchLines() {
  if (sheets.shown && asked === day().key && !paper.ariaBusy) {
    lines.forEach((line, n) => {
      if (line.near && line.version !== store.state.version) fetchLine(n).catch(unlessGone);
    });
  }
}

/** Fetch whatever the state has made stale. */
export function refresh() {
  const { key } = day();
  if (asked === key) return fetchLines();
  [asked, paper.ariaBusy] = [key, "true"];
  get("sheets", {})
    .then((response) => response.json())
    .then((fetched) => {
      if (asked !== key) return;
      paper.ariaBusy = null;
      lay(fetched);
    })
    .catch((error) => {
      if (asked === key) asked = "";
      complain(error);
    });
}

export const cells = () => sheets.shown?.cells ?? [];

/** Find the cell that holds a time, or the last before it. @param {number} atS */
export const cellAt = (atS) =>
  Math.max(leading(cells(), (one) => one.from_s <= atS + 0.001) - 1, 0);

/** List the cells that an element of a line stands for: one for each time it is played. @param {Element | null} target */
export function cellsOf(target) {
  const own = target?.closest("[data-cell], [data-cells]");
  const numbers = own?.getAttribute("data-cell") ?? own?.getAttribute("data-cells");
  return numbers?.split(" ").map(Number) ?? [];
}

/** Give a class to the cells that `has` names, and take it from the others. @type {(name: string, has: (cell: number) => boolean) => void} */
export function paint(name, has) {
  for (const one of paper.querySelectorAll("[data-cell], [data-cells]")) {
    one.classList.toggle(name, cellsOf(one).some(has));
  }
}

/** Put the playhead at a time. Gives the holder of its line. @param {number} atS */
export function point(atS) {
  const piece = pieces[Math.max(leading(pieces, (one) => one.along[0][0] <= atS + 0.001) - 1, 0)];
  if (!piece) return null;
  const { holder } = lines[piece.line];
  const [svg, last] = [holder.firstElementChild, piece.along[piece.along.length - 1]];
  const cell = svg?.querySelector(`[data-cell="${piece.cell}"] rect`);
  if (svg && cell) {
    const x = through(piece.along, Math.min(Math.max(atS, piece.along[0][0]), last[0]), 0);
    const foot = Number(cell.getAttribute("y")) + Number(cell.getAttribute("height"));
    setAll(playhead, { x1: x, x2: x, y1: 0, y2: foot });
    if (playhead.parentNode !== svg) svg.append(playhead);
  } else playhead.remove();
  return holder;
}
