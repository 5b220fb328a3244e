// How the user likes to listen, in the timeline and the crossfade editor alike.

import { button, field } from "./dom.js";
import { store } from "./store.js";

export const listening = { preRollS: 2, loop: false };

/** Give the controls. `replay` is called when the loop is turned on or off. @param {() => void} replay */
export function listeningTools(replay) {
  function toggle() {
    listening.loop = !listening.loop;
    replay();
    store.render();
  }
  /** @param {string} text */
  function setPreRoll(text) {
    listening.preRollS = Number(text);
    store.render();
  }
  const seconds = {
    id: "pre-roll",
    type: "number",
    min: 0,
    max: 30,
    step: "any",
    value: listening.preRollS,
  };
  return [
    button("Loop", "l", toggle, { "aria-pressed": String(listening.loop) }),
    field("Pre-roll s", seconds, setPreRoll),
  ];
}
