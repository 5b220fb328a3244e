// The plane of activity and valence, with a mood in each corner.

import { button, clamp, el, group, renew, tools } from "../dom.js";
import { change, pointOf, trial } from "./trial.js";

/** @import { Facts } from "./types.js" */

const STEP = 0.1;
/** @type {[string, string, number, number][]} */
const WAYS = [
  ["Livelier", "ArrowUp", 1, 0],
  ["Calmer", "ArrowDown", -1, 0],
  ["Darker", "ArrowLeft", 0, -1],
  ["Sunnier", "ArrowRight", 0, 1],
];
const point = el("div", { class: "point" });
const corners = el("div");
const plane = el("div", { id: "plane", role: "group", "aria-label": "Mood" }, corners, point);
const [heading, keys] = [el("div"), el("div")];
export const root = el("div", {}, heading, plane, keys);

/** @param {string} word */
export const capital = (word) => word[0].toUpperCase() + word.slice(1);

/** @type {(activity: number, valence: number) => void} */
function moveTo(activity, valence) {
  const mood = [activity, valence].map((one) => Math.round(100 * clamp(one, -1, 1)) / 100);
  if (String(mood) !== String(trial.setting.mood)) change({ mood });
}

/** @param {PointerEvent} event */
function drag({ clientX, clientY }) {
  const { left, top, width, height } = plane.getBoundingClientRect();
  moveTo(1 - (2 * (clientY - top)) / height, (2 * (clientX - left)) / width - 1);
}

plane.onpointerdown = (event) => {
  if (event.button || event.target instanceof HTMLButtonElement) return;
  plane.setPointerCapture(event.pointerId);
  drag(event);
};
plane.onpointermove = (event) => plane.hasPointerCapture(event.pointerId) && drag(event);

/** @param {Facts} facts */
export function render(facts) {
  const { mood } = trial.setting;
  const [activity, valence] = pointOf(facts, mood) ?? [0, 0];
  point.classList.toggle("unset", !mood);
  Object.assign(point.style, { left: `${50 + 50 * valence}%`, top: `${50 - 50 * activity}%` });
  const where = mood ? `Activity ${activity.toFixed(2)}, valence ${valence.toFixed(2)}` : "";
  renew(
    heading,
    el("h2", {}, "Mood"),
    el("output", { id: "mood", class: "faint" }, where || "None. Drag the point."),
  );
  renew(
    corners,
    Object.keys(facts.corners).map((name) =>
      button(capital(name), null, () => change({ mood: name }), { class: name }),
    ),
  );
  const ways = WAYS.map(([name, key, up, across]) =>
    button("", key, () => moveTo(activity + STEP * up, valence + STEP * across), {
      title: name,
      "aria-label": name,
    }),
  );
  const none = button("No mood", "n", () => change({ mood: null }), { disabled: !mood });
  renew(keys, tools(group(ways), none));
}
