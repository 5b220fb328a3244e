// The crossfade editor's buttons, each with its key.

import { button, el, field, group, tools } from "../dom.js";
import { listeningTools } from "../listening.js";
import * as player from "../player.js";
import * as steps from "../steps.js";
import { say, store } from "../store.js";
import { hear, hearAgain } from "./audition.js";
import { zoom } from "./gestures.js";
import { joins, open, view } from "./view.js";

/** @import { Change, Join } from "../comp.js" */

const STEPS_MS = [100, 10, 1, 0];
const SAME_S = 0.06; // A cut so near a ranked place is at it.

/** @param {Join} join */
export function goTo(join) {
  open(join);
  store.render();
  hear();
}

/** Disable a control while its cut is being found, and have its key wait. @param {Join} join */
const untilFound = ({ cut }) => ({ disabled: !cut.id, "data-waits": !cut.id });

export const unapproved = () => joins().filter(({ cut }) => !cut.locked);

/** Lock a cut, and go to the riskiest of those that are left. @param {Join} join */
function approve(join) {
  if (!join.cut.locked) steps.approve(join);
  const [next] = unapproved().toSorted((a, b) => b.cut.risk - a.cut.risk);
  if (next) goTo(next);
  else player.stop();
}

/** Give the rank of the place at which a cut lies, from 0, or -1. @param {Join} join */
export const rankOf = ({ before, cut }) =>
  cut.ranked_s.findIndex((atS) => Math.abs(atS - before.to_s) < SAME_S);

/** @param {Join} join */
function hearingTools(join) {
  const waits = untilFound(join);
  const sides = /** @type {const} */ ([
    ["Outgoing", "q", "before", false],
    ["on", "Shift+q", "before", true],
    ["Incoming", "w", "after", false],
    ["on", "Shift+w", "after", true],
  ]).map(([label, key, side, on]) => {
    const title = `Hear the ${side === "before" ? "outgoing" : "incoming"} side ${on ? "playing through" : "alone"}`;
    return button(on ? "through" : label, key, () => hear({ side, on }), { title });
  });
  function toggle() {
    view.spectrogram = !view.spectrogram;
    store.render();
  }
  return tools(
    button("Join", " ", () => (player.isPlaying() ? player.stop() : hear()), {
      title: "Hear the join, or stop",
    }),
    group(sides.slice(0, 2)),
    group(sides.slice(2)),
    listeningTools(() => player.isPlaying() && hearAgain()),
    group(
      button("Zoom", "+", () => zoom(0.5), { title: "Zoom in" }),
      button("", "-", () => zoom(2), { title: "Zoom out" }),
    ),
    button("Spectrogram", "s", toggle, { "aria-pressed": String(view.spectrogram) }),
    group(
      button("Next cut", "j", () => goTo(joins()[join.number]), {
        disabled: !joins()[join.number],
      }),
      button("", "k", () => goTo(joins()[join.number - 2]), {
        disabled: join.number < 2,
        title: "Previous cut",
      }),
    ),
    button("Approve", "a", () => approve(join), {
      ...waits,
      class: "primary",
      title: "Lock this cut, and go to the next riskiest",
    }),
  );
}

/** @param {Join} join */
function editingTools(join) {
  const { before, after, cut } = join;
  const { rate } = store.state;
  const waits = untilFound(join);
  const step = Math.max(Math.round((view.stepMs * rate) / 1000), 1);
  /** @param {Change} change */
  function set(change) {
    if (steps.setCut(join, change)) hearAgain();
    else say("The cut has no room to go further that way.");
  }
  /** @type {(label: string, keys: string[], titles: string[], change: (sign: number) => Change) => HTMLElement} */
  const pair = (label, keys, titles, change) =>
    group(
      keys.map((key, n) =>
        button(n ? "" : label, key, () => set(change(n ? 1 : -1)), { ...waits, title: titles[n] }),
      ),
    );
  /** @type {(label: string, id: string, clip: Join["after"]) => HTMLElement} */
  const gain = (label, id, clip) =>
    field(
      label,
      {
        id,
        type: "number",
        min: -60,
        max: 12,
        step: "any",
        ...waits,
        value: clip.gain_db.toFixed(1),
      },
      (text) => {
        steps.setGain(clip, Number(text));
        hearAgain();
      },
    );
  function nextStep() {
    view.stepMs = STEPS_MS[(STEPS_MS.indexOf(view.stepMs) + 1) % STEPS_MS.length];
    store.render();
  }
  function nextPlace() {
    steps.moveCut(join, cut.ranked_s[(rankOf(join) + 1) % cut.ranked_s.length]);
    hearAgain();
  }
  const fadeMs = {
    id: "fade",
    type: "number",
    min: 1,
    max: 2000,
    step: "any",
    ...waits,
    value: Number(((1000 * cut.fade) / rate).toFixed(1)),
  };
  return [
    tools(
      pair(
        "Nudge",
        ["ArrowLeft", "ArrowRight"],
        ["Move the cut earlier", "Move the cut later"],
        (sign) => ({ leave: sign * step, enter: sign * step }),
      ),
      pair(
        "Slip outgoing",
        ["[", "]"],
        ["Slip the outgoing side earlier", "Slip the outgoing side later"],
        (sign) => ({ leave: -sign * step }),
      ),
      pair(
        "Slip incoming",
        [",", "."],
        ["Slip the incoming side earlier", "Slip the incoming side later"],
        (sign) => ({ enter: -sign * step }),
      ),
      button(`by ${view.stepMs ? `${view.stepMs} ms` : "1 sample"}`, "b", nextStep, {
        title: "Change the size of a nudge or a slip",
      }),
      button("Next-best place", "n", nextPlace, {
        ...waits,
        disabled: waits.disabled || cut.ranked_s.length < (rankOf(join) < 0 ? 1 : 2),
      }),
      pair("Fade", ["ArrowDown", "ArrowUp"], ["Shorten the fade", "Lengthen the fade"], (sign) => ({
        fade: cut.fade * 1.25 ** sign,
      })),
      field("ms", fadeMs, (text) => set({ fade: (Number(text) * rate) / 1000 })),
      button(
        cut.curve === "linear" ? "Linear" : "Equal power",
        "c",
        () => set({ curve: cut.curve === "linear" ? "equal-power" : "linear" }),
        { ...waits, title: "Change the fade's curve" },
      ),
      el(
        "span",
        { class: "tools" },
        gain("dB out", "gain-out", before),
        gain("in", "gain-in", after),
      ),
    ),
  ];
}

/** @param {Join} join */
export const toolbar = (join) => [hearingTools(join), editingTools(join)];
