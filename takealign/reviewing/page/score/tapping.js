// Marking bars where there is no score. Taps are kept until the playing stops, and are one step.

import { button, clock, el, field, group } from "../dom.js";
import * as player from "../player.js";
import { audioContext } from "../sound/bus.js";
import { decide, say, store } from "../store.js";
import { view } from "../timeline/view.js";

const LOOK_MS = 100;
let [next, every] = [1, 4];
/** Each bar's number, and when it begins. @type {[number, number][]} */
let taps = [];

function saveWhenStopped() {
  if (player.isPlaying()) return void setTimeout(saveWhenStopped, LOOK_MS);
  const bars = taps;
  taps = [];
  decide({ bars }).then((saved) => {
    if (!saved) next = bars[0][0];
    store.render();
  });
}

function tap() {
  // What is heard left the page a little earlier.
  const heardS =
    player.isPlaying() && player.position(-audioContext(store.state.rate).outputLatency || 0);
  const atS = Math.max(heardS || view.cursorS, 0);
  taps.push([next, atS]);
  say(`Bar ${next} at ${clock(atS)}. Taps are saved when the playing stops.`);
  next += every;
  if (taps.length === 1) saveWhenStopped();
  store.render();
}

/** @param {string} text */
function type(text) {
  const bar = next;
  decide({ bars: [[bar, text]] }).then((saved) => {
    if (saved && next === bar) next += every;
    store.render();
  });
}

export function tappingTools() {
  /** @type {(id: string, label: string, min: number, value: number, set: (n: number) => void) => HTMLElement} */
  const count = (id, label, min, value, set) =>
    field(label, { id, type: "number", min, max: 20000, value }, (text) => {
      set(Number(text));
      store.render();
    });
  return el(
    "span",
    { class: "tools" },
    count("tap-bar", "Bar", 0, next, (n) => {
      next = n;
    }),
    group(
      button("begins here", "b", tap, { title: "Mark the bar as beginning at what is heard" }),
      field(
        "",
        { id: "tap-time", "aria-label": "Or at this time", placeholder: "or at 0:42.5" },
        type,
      ),
    ),
    count("tap-every", "and then every", 1, every, (n) => {
      every = n;
    }),
  );
}

addEventListener("beforeunload", (event) => taps.length && event.preventDefault());
