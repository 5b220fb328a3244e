// The timeline's buttons, each with its key.

import { button, byId, clamp, clock, el, field, group, tools } from "../dom.js";
import { withPlace } from "../keys.js";
import { listeningTools } from "../listening.js";
import * as steps from "../steps.js";
import { day, store } from "../store.js";
import { attendNext } from "./lists.js";
import { ratingTools } from "./ratings.js";
import { carryOn, choose, playOrStop, seek, switchBy } from "./transport.js";
import { COMP, frame, REFERENCE, select, show, view, zoom } from "./view.js";

/** @type {(side: 0 | 1, atS: number) => void} */
function setEnd(side, atS) {
  const other = view.range?.[1 - side] ?? atS;
  select([atS, (side ? other <= atS : other >= atS) ? other : atS], view.replaces);
  store.render();
}

function useRange() {
  const { range, heard, exact, replaces } = view;
  if (!range) return;
  select(null);
  steps.use(heard, range, { exact, replaces });
  choose(COMP);
}

/** @param {() => void} act */
const then = (act) => () => {
  act();
  store.render();
};

function clear() {
  select(null);
  carryOn();
  store.render();
}

function rangeTools() {
  const { range, heard } = view;
  /** @type {(label: string, key: string, side: 0 | 1) => HTMLElement} */
  const end = (label, key, side) =>
    group(
      button(label, key, () => setEnd(side, view.cursorS), {
        title: `Set the range's ${label.toLowerCase()} point at the cursor`,
      }),
      field(
        "",
        {
          id: `range-${label.toLowerCase()}`,
          "aria-label": `${label} point`,
          value: range ? clock(range[side], 3) : "",
        },
        (text) => withPlace(text, (atS) => setEnd(side, atS), side === 1),
      ),
    );
  const usable = heard !== COMP && (heard !== REFERENCE || day().kind === "run-through");
  const name = heard === REFERENCE ? "the reference" : heard;
  const exact = () => {
    view.exact = !view.exact;
  };
  return [
    end("In", "i", 0),
    end("Out", "o", 1),
    button("Exact", "e", then(exact), {
      "aria-pressed": String(view.exact),
      title: "Cut exactly at the range's ends, and not at the best places near them",
    }),
    button(
      usable ? `${view.replaces ? "Change the range to" : "Use"} ${name}` : "Use",
      "u",
      useRange,
      {
        class: "primary",
        title: "Use the selected take for the range",
        disabled: !(usable && range && range[1] > range[0]),
      },
    ),
    button("Clear", "Escape", clear, { disabled: !range, title: "Clear the range" }),
  ];
}

export function toolbar() {
  const stepS = () => Math.min(view.spanS / 40, 5);
  /** @param {number} factor */
  const scale = (factor) => () => {
    view.gain = clamp(view.gain * factor, 0.3, 300);
    view.redraw();
  };
  const fit = () =>
    view.range && view.spanS === day().duration_s ? frame(...view.range) : show(0, Infinity);
  const none = { disabled: !store.state.attention.length };
  return [
    tools(
      button("Play", " ", playOrStop, { title: "Play or stop" }),
      listeningTools(carryOn),
      group(
        button("Go to", "g", () => byId("go-to").focus(), {
          title: "Go to a bar, a mark or a time",
        }),
        field(
          "",
          {
            id: "go-to",
            "aria-label": "Go to",
            placeholder: day().bars.length ? "bar or time" : "3:05",
          },
          (text) => withPlace(text, seek),
        ),
      ),
      group(
        button("", "Home", () => seek(0), { title: "Go to the start" }),
        button("", "ArrowLeft", () => seek(view.cursorS - stepS()), { title: "Back" }),
        button("", "ArrowRight", () => seek(view.cursorS + stepS()), { title: "On" }),
      ),
      group(
        button("Zoom", "+", () => zoom(0.5), { title: "Zoom in" }),
        button("", "-", () => zoom(2), { title: "Zoom out" }),
        button("All", "f", fit, { title: "Show everything, or then the range" }),
      ),
      group(
        button("Height", "w", scale(2), { title: "Taller waveforms" }),
        button("", "Shift+w", scale(0.5), { title: "Flatter waveforms" }),
      ),
      group(
        button("Comp", "c", () => choose(COMP), { title: "Listen to the comp" }),
        button("Reference", "r", () => choose(REFERENCE), { title: "Listen to the reference" }),
        button("Take", "ArrowDown", () => switchBy(1), { title: "Listen to the next take here" }),
        button("", "ArrowUp", () => switchBy(-1), { title: "Listen to the take before" }),
      ),
    ),
    el(
      "div",
      { class: "tools editing" },
      rangeTools(),
      ratingTools(),
      group(
        button("Next", "j", () => attendNext(1), { ...none, title: "Next to attend to" }),
        button("", "k", () => attendNext(-1), { ...none, title: "Previous to attend to" }),
      ),
    ),
  ];
}
