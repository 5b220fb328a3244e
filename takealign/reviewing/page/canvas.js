// What the timeline and the crossfade editor share: a sharp canvas, its colours, and dragging.

import { clock } from "./dom.js";

const NAMES = /** @type {const} */ ([
  ...["paper", "panel", "ink", "faint", "line"],
  ...["blue", "green", "amber", "red", "blue-fill", "green-fill", "amber-fill", "red-fill"],
]);
const DRAG_FROM = 4; // Pixels. Less is a click.

/** @typedef {Record<string, string>} Colours */
/** @typedef {{pen: CanvasRenderingContext2D, width: number, height: number, colours: Colours}} Sheet */

/** Clear a canvas, fitted to its place on the screen. @type {(canvas: HTMLCanvasElement) => Sheet} */
export function sheetOf(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down)
    Object.assign(canvas, { width: across, height: down });
  const style = getComputedStyle(canvas);
  const colours = Object.fromEntries(
    NAMES.map((name) => [name, style.getPropertyValue(`--${name}`)]),
  );
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: false }));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  Object.assign(pen, {
    font: "11px system-ui, sans-serif",
    textBaseline: "middle",
    fillStyle: colours.paper,
  });
  pen.fillRect(0, 0, width, height);
  return { pen, width, height, colours };
}

/** @type {(sheet: Sheet, colour: string, x: number, y: number, width: number, height: number, alpha?: number) => void} */
export function fill({ pen, colours }, colour, x, y, width, height, alpha = 1) {
  pen.fillStyle = colours[colour];
  pen.globalAlpha = alpha;
  pen.fillRect(Math.round(x), y, Math.max(Math.round(x + width) - Math.round(x), 1), height);
  pen.globalAlpha = 1;
}

/**
 * Write a text, or the first of several that fits into `room`, and give its width.
 * @type {(sheet: Sheet, colour: string, texts: string | string[], x: number, y: number, room?: number) => number}
 */
export function write({ pen, colours }, colour, texts, x, y, room = Infinity) {
  for (const text of room > 6 ? [texts].flat() : []) {
    const { width } = pen.measureText(text);
    if (width > room) continue;
    pen.fillStyle = colours[colour];
    pen.fillText(text, x, y);
    return width;
  }
  return 0;
}

/** Give ever shorter names for a pass, down to its take's number. @param {string} name */
export function shorterNames(name) {
  const take = name.replace(/ (pass \d+|· \d+|\(.*\))$/, "");
  return [name, take, ...(take.match(/[1-9]\d*/g)?.slice(-1) ?? [])];
}

/** @type {(sheet: Sheet, colour: string, corners: number[][]) => void} */
export function polygon({ pen, colours }, colour, corners) {
  pen.fillStyle = colours[colour];
  pen.beginPath();
  for (const [x, y] of corners) pen.lineTo(x, y);
  pen.fill();
}

/** List round times between two, at least `apartS` apart, each with its words. @type {(fromS: number, toS: number, apartS: number) => [number, string][]} */
export function roundTimes(fromS, toS, apartS) {
  const decade = 10 ** Math.floor(Math.log10(apartS));
  const steps =
    apartS > 10
      ? [15, 30, 60, 120, 300, 600, 1800, 3600, 7200]
      : [1, 2, 5, 10].map((n) => n * decade);
  const stepS = steps.find((one) => one >= apartS) ?? 14400;
  const decimals = Math.max(Math.ceil(-Math.log10(stepS) - 1e-9), 0);
  const first = Math.ceil(fromS / stepS);
  return Array.from({ length: Math.floor(toS / stepS) - first + 1 }, (_, n) => [
    (first + n) * stepS,
    clock((first + n) * stepS, decimals),
  ]);
}

/** Make a function that has `draw` called once, before the next frame. @param {() => void} draw */
export function onNextFrame(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      draw();
    });
  };
}

/**
 * @typedef {object} Gesture
 * @property {() => void} [click]
 * @property {(x: number) => void} [drag]
 * @property {() => void} [drop]
 * @property {() => void} [cancel] By Escape.
 */

/** Follow the pointer from `down` until it is let go. @type {(down: PointerEvent, gesture: Gesture) => void} */
export function follow(down, { click, drag, drop, cancel }) {
  const ended = new AbortController();
  const options = { signal: ended.signal, capture: true };
  let dragged = false;
  /** @param {(() => void) | undefined} act */
  function end(act) {
    ended.abort();
    act?.();
  }
  addEventListener(
    "pointermove",
    (event) => {
      dragged ||= Math.abs(event.clientX - down.clientX) > DRAG_FROM;
      if (dragged) drag?.(down.offsetX + event.clientX - down.clientX);
    },
    options,
  );
  addEventListener("pointerup", () => end(dragged ? drop : click), options);
  addEventListener("pointercancel", () => end(cancel), options);
  addEventListener(
    "keydown",
    (event) => {
      event.stopPropagation(); // No key may change what is being dragged.
      if (event.key === "Escape") end(cancel);
    },
    options,
  );
}

/** Give a turn of the wheel in pixels. @type {(event: WheelEvent, delta: number) => number} */
export const wheelPixels = (event, delta) => delta * (event.deltaMode ? 30 : 1);
