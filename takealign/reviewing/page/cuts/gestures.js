// The mouse in the crossfade editor. Only a drag edits, and Escape takes that back.

import { follow, wheelPixels } from "../canvas.js";
import { clamp } from "../dom.js";
import * as steps from "../steps.js";
import { store } from "../store.js";
import { hearAgain } from "./audition.js";
import { layoutOf, RULER, TICKS } from "./draw.js";
import { current, view } from "./view.js";

/** @import { Change, Join } from "../comp.js" */

const REACH = 7; // Pixels.

/** @typedef {{cursor: string, title: string, tick?: number, change?: (samples: number) => Change}} Grip */

/** @type {(event: MouseEvent, canvas: HTMLCanvasElement, join: Join) => Grip} */
function gripAt({ offsetX: x, offsetY: y, altKey }, canvas, join) {
  const { cutX, half, lane, ticks } = layoutOf(
    store.state,
    join,
    canvas.clientWidth,
    canvas.clientHeight,
  );
  const tick = ticks.findIndex((at) => Math.abs(at + 4 - x) < REACH + 2);
  const sign = Math.sign(x - cutX) || 1;
  if (RULER < y && y < TICKS && tick >= 0)
    return { cursor: "pointer", title: `Move the cut to place ${tick + 1}`, tick };
  if (Math.abs(y - TICKS - lane) < 14 && Math.abs(Math.abs(x - cutX) - half) < REACH) {
    return {
      cursor: "col-resize",
      title: "Drag the fade's length",
      change: (by) => ({ fade: Math.max(join.cut.fade + 2 * sign * by, 2) }),
    };
  }
  if (altKey && y > TICKS) {
    const side = y < TICKS + lane ? "leave" : "enter";
    return { cursor: "grab", title: "Drag to slip this side", change: (by) => ({ [side]: -by }) };
  }
  if (Math.abs(x - cutX) < REACH)
    return {
      cursor: "ew-resize",
      title: "Drag the cut",
      change: (by) => ({ leave: by, enter: by }),
    };
  return { cursor: "default", title: "" };
}

/** @param {number} factor */
export function zoom(factor) {
  view.spanS = clamp(view.spanS * factor, 60 / store.state.rate, 24);
  view.centres = null;
  view.redraw();
}

/** @param {HTMLCanvasElement} canvas */
export function listenTo(canvas) {
  canvas.addEventListener("pointerdown", (down) => {
    const join = current();
    if (down.button || !join?.cut.id) return;
    const { tick, change } = gripAt(down, canvas, join);
    /** @param {Change | null} dragged */
    function show(dragged) {
      view.dragged = dragged;
      view.redraw();
    }
    follow(down, {
      click() {
        if (tick === undefined) return;
        steps.moveCut(join, join.cut.ranked_s[tick]);
        hearAgain();
      },
      drag: (x) =>
        show(
          change?.(
            Math.round(((x - down.offsetX) * view.spanS * store.state.rate) / canvas.clientWidth),
          ) ?? null,
        ),
      drop() {
        const [dragged, now] = [view.dragged, current()];
        show(null);
        if (dragged && now && steps.setCut(now, dragged)) hearAgain();
      },
      cancel: () => show(null),
    });
  });

  canvas.addEventListener("pointermove", (event) => {
    const join = current();
    if (!join || view.dragged) return;
    const { cursor, title } = gripAt(event, canvas, join);
    canvas.style.cursor = cursor;
    canvas.title = title;
  });

  /** @param {WheelEvent} event */
  function onWheel(event) {
    event.preventDefault();
    zoom(2 ** clamp(wheelPixels(event, event.deltaY) / 200, -1, 1));
  }
  canvas.addEventListener("wheel", onWheel, { passive: false });
}
