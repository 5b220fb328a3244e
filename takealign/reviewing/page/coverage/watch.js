// Turning the watch for new takes on and off, and showing what it does.

import { button, el, tools } from "../dom.js";
import { complain, get, post } from "../server.js";

/**
 * @typedef {object} Watch
 * @property {boolean} on
 * @property {boolean} ours One that a terminal runs is stopped there.
 * @property {string} doing
 * @property {string | null} trouble
 */

const LOOK_MS = 700;
/** @type {Watch | null} */
let watch = null;
let [asking, turning, askedMs] = [false, false, -LOOK_MS];

/** Ask how the watch is, now and then. @param {() => void} render */
export async function followWatch(render) {
  if (asking || turning || performance.now() < askedMs + LOOK_MS) return;
  asking = true;
  // If the server has stopped, the page says so already.
  const answer = await get("watch", {})
    .then((response) => response.json())
    .catch(() => null);
  [asking, askedMs] = [false, performance.now()];
  if (turning || JSON.stringify(answer) === JSON.stringify(watch)) return;
  watch = answer;
  render();
}

/** @param {() => void} render */
export function watchTools(render) {
  async function turn() {
    turning = true;
    render();
    try {
      watch = await (await post("watch", !watch?.on)).json();
    } catch (error) {
      complain(error);
    }
    turning = false;
    render();
  }
  const elsewhere = Boolean(watch?.on && !watch.ours);
  const doing = watch?.on ? `${watch.doing}…` : "New takes are not being placed.";
  return tools(
    button(watch?.on ? "Stop watching" : "Watch for new takes", "w", turn, {
      id: "watch",
      "aria-pressed": String(Boolean(watch?.on)),
      disabled: !watch || turning || elsewhere,
    }),
    el(
      "span",
      { id: "watching", class: watch?.trouble ? "flawed" : "", role: "status" },
      watch && (watch.trouble || doing),
    ),
    elsewhere && el("span", { class: "faint" }, "To stop it, press Ctrl+C in its terminal."),
  );
}
