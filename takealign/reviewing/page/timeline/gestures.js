// The mouse on the timeline. It selects, plays and moves the view, and never edits.

import { follow, wheelPixels } from "../canvas.js";
import { joinsOf } from "../comp.js";
import { clamp } from "../dom.js";
import { day, store } from "../store.js";
import { go } from "../views.js";
import { flawsHeard, flawsIn } from "./draw.js";
import { axis, extentOf, LEFT, lanesOf, rows } from "./layout.js";
import { ratingsOf, ratingWords } from "./ratings.js";
import { choose, seek } from "./transport.js";
import { COMP, REFERENCE, select, show, view, zoom } from "./view.js";

/** @import { ChosenRange, Flaw } from "../types.js" */
/** @import { Row } from "./layout.js" */

const REACH = 7; // Pixels.

/** @typedef {{whole?: true, handle?: number, chosen?: ChosenRange, name?: string, cut?: string, flaw?: Flaw}} Hit */

/** Find what lies under the pointer. @type {(event: MouseEvent, width: number, scrolled: number) => Hit} */
function hit({ offsetX, offsetY }, width, scrolled) {
  const { x, timeAt } = axis(width);
  const { whole, chosen, comp, reference, lanesTop } = rows();
  const atS = timeAt(offsetX);
  /** @param {Row} row */
  const within = ({ top, height }) => top <= offsetY && offsetY < top + height;
  const apart = (/** @type {number} */ timeS) => Math.abs(x(timeS) - offsetX);
  /** @type {(flaws: Flaw[], row: Row) => Flaw | undefined} */
  const flawIn = (flaws, row) =>
    flaws.find((one) => apart(one.from_s) < REACH && offsetY > row.top + row.height - 18);
  if (within(whole)) return { whole: true };
  const [early, late] = view.range?.map(apart) ?? [Infinity, Infinity];
  if (Math.min(early, late) < REACH) return { handle: early < late ? 0 : 1 };
  if (within(chosen))
    return { chosen: store.state.ranges.findLast((one) => one.from_s <= atS && atS <= one.to_s) };
  if (within(comp)) {
    const near = joinsOf(store.state.clips ?? []).filter(
      ({ before }) => apart(before.to_s) < REACH,
    );
    const [join] = near.sort((a, b) => apart(a.before.to_s) - apart(b.before.to_s));
    const flaw = flawIn(flawsHeard(), comp);
    return { name: COMP, flaw, cut: flaw ? undefined : join?.cut.id };
  }
  if (within(reference)) {
    return {
      name: REFERENCE,
      flaw: flawIn(
        day().reference.flatMap((part) => flawsIn(part.name)),
        reference,
      ),
    };
  }
  const n = offsetY < lanesTop ? -1 : Math.floor((offsetY - lanesTop + scrolled) / view.lane);
  const pass = lanesOf(day())[n]?.find((one) => extentOf(one)[0] <= atS && atS <= extentOf(one)[1]);
  const row = { top: lanesTop + n * view.lane - scrolled, height: view.lane };
  return pass ? { name: pass.name, flaw: flawIn(flawsIn(pass.name), row) } : {};
}

/** Give in full what is said of a pass under the pointer. @type {(name: string | undefined, at: number, width: number) => string} */
function saidAt(name, at, width) {
  const { x } = axis(width);
  const names = name === REFERENCE ? day().reference.map((part) => part.name) : [name ?? ""];
  return names
    .flatMap(ratingsOf)
    .filter((one) => x(one.from_s) - REACH < at && at < x(one.to_s) + REACH)
    .map(ratingWords)
    .join("\n");
}

/** @type {(found: Hit, atS: number) => void} */
function click({ chosen, name, cut, flaw }, atS) {
  view.about = { cut, flaw };
  if (chosen) select([chosen.from_s, chosen.to_s], chosen.decision);
  if (chosen || name !== undefined) choose(chosen?.name ?? name ?? COMP, false);
  seek(flaw?.from_s ?? chosen?.from_s ?? atS);
}

/** Let the mouse work on the canvas, which `holder` scrolls. @type {(canvas: HTMLCanvasElement, holder: HTMLElement) => void} */
export function listenTo(canvas, holder) {
  const under = (/** @type {MouseEvent} */ event) =>
    hit(event, canvas.clientWidth, holder.scrollTop);
  const timeAt = (/** @type {number} */ x) =>
    clamp(axis(canvas.clientWidth).timeAt(x), 0, day().duration_s);

  canvas.addEventListener("pointerdown", (down) => {
    if (down.button || down.offsetX < LEFT) return;
    const found = under(down);
    if (found.whole) {
      /** @param {number} x */
      const drag = (x) =>
        show(
          ((x - LEFT) / (canvas.clientWidth - LEFT)) * day().duration_s - view.spanS / 2,
          view.spanS,
        );
      return follow(down, { drag, click: () => drag(down.offsetX) });
    }
    const { range, replaces } = view;
    const held = range && found.handle !== undefined ? range[1 - found.handle] : null;
    const fixedS = held ?? timeAt(down.offsetX);
    follow(down, {
      click: () => click(found, timeAt(down.offsetX)),
      drag: (x) => select([fixedS, timeAt(x)], held === null ? 0 : replaces),
      drop() {
        if (held === null) view.about = {};
        if (found.name !== undefined) choose(found.name, false);
        seek(view.range?.[0] ?? fixedS);
      },
      cancel: () => select(range, replaces),
    });
  });

  canvas.addEventListener("dblclick", (event) => {
    const { cut } = under(event);
    if (cut) go.toCut(cut);
  });

  canvas.addEventListener("pointermove", (event) => {
    const { whole, handle, cut, flaw, chosen, name } = under(event);
    const pointer = whole || cut || flaw || chosen ? "pointer" : "text";
    canvas.style.cursor = handle === undefined ? pointer : "ew-resize";
    canvas.title =
      flaw?.words ??
      (cut ? "Double-click to edit this cut" : saidAt(name, event.offsetX, canvas.clientWidth));
  });

  /** @param {WheelEvent} event */
  function onWheel(event) {
    const across = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (event.ctrlKey || event.metaKey) {
      zoom(2 ** clamp(wheelPixels(event, event.deltaY) / 200, -1, 1), timeAt(event.offsetX));
    } else if (event.shiftKey || Math.abs(across) > Math.abs(event.deltaY)) {
      show(view.fromS + wheelPixels(event, across) * axis(canvas.clientWidth).inPixelS, view.spanS);
    } else return;
    event.preventDefault();
  }
  canvas.addEventListener("wheel", onWheel, { passive: false });
}
