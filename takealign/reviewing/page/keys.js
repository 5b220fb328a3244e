// A key presses the button that shows it. If that is marked as waiting, so does the key.

import { byId, el, keyName, renew } from "./dom.js";
import { complain, locate, say } from "./server.js";
import { store, unsaved } from "./store.js";

const SAME = new Map([
  ["=", "+"],
  ["Backspace", "Delete"],
  ["Ctrl+y", "Ctrl+Shift+z"],
]);
const REPEATS = /^(Arrow|Ctrl\+|[-+,.[\]]$)/; // Holding any other key down presses it once.
const AT_ONCE = [" ", "+", "-", "?"]; // These change nothing, so they need not keep their order.
/** @type {string[]} */
const held = [];
let reading = 0;

/** @param {KeyboardEvent} event */
function keyOf(event) {
  const name = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const shifted = event.shiftKey && /^([a-z]|\w\w+)$/.test(name);
  // AltGr, which some keyboards need for brackets, arrives as Ctrl and Alt.
  const control = event.metaKey || (event.ctrlKey && !event.altKey);
  const key = `${control ? "Ctrl+" : ""}${shifted ? "Shift+" : ""}${name}`;
  return SAME.get(key) ?? key;
}

const keyed = () => [...document.querySelectorAll("button")].filter((one) => one.dataset.key);

/** @param {string} key */
function buttonFor(key) {
  const own = keyed().filter((one) => one.dataset.key === key);
  return own.find((one) => !one.disabled) ?? own[0];
}

/** Press the keys that have waited, as far as their buttons are ready. */
function pressHeld() {
  while (held.length && !reading) {
    const target = buttonFor(held[0]);
    if (target?.disabled && "waits" in target.dataset && unsaved()) return;
    held.shift();
    target?.click();
  }
}

/** Forget the keys that wait, as they would now act on something else. */
const dropHeld = () => held.splice(0);

store.answered = (saved) => (saved ? pressHeld() : dropHeld());
addEventListener("pointerdown", dropHeld, true);

/** Have the server read a typed place, and hold the keys until `act` has had it. @type {(text: string, act: (atS: number) => void, end?: boolean) => Promise<void>} */
export async function withPlace(text, act, end) {
  reading++;
  try {
    act(await locate(text, end));
    say("");
  } catch (error) {
    dropHeld();
    complain(error);
  }
  reading--;
  pressHeld();
}

/** @param {EventTarget | null} target @param {string} key */
function isForField(target, key) {
  if (target instanceof HTMLTextAreaElement) return true;
  if (target instanceof HTMLInputElement && target.type !== "range") return true;
  if (target instanceof HTMLInputElement || target instanceof HTMLSelectElement) {
    return /^(Arrow|Page|Home|End|Enter)/.test(key);
  }
  return key === "Enter" && target instanceof HTMLElement && target.matches(":focus-visible");
}

addEventListener("keydown", (event) => {
  const key = keyOf(event);
  const help = /** @type {HTMLDialogElement} */ (byId("help"));
  if (help.open) return key === "?" && help.close();
  if (key === "Escape" && event.target instanceof HTMLInputElement) {
    event.target.value = event.target.defaultValue;
    return event.target.blur();
  }
  if (key === "Enter" && event.target instanceof HTMLInputElement) return event.target.blur();
  if (isForField(event.target, key) || (event.altKey && key.length > 1)) return;
  const target = buttonFor(key);
  if (!target && !held.length) return;
  if (target) event.preventDefault();
  if (event.repeat && !REPEATS.test(key)) return;
  if (AT_ONCE.includes(key)) return target?.click();
  held.push(key);
  pressHeld();
});

// A button that was clicked must not keep the focus, or Enter would press it again.
addEventListener("mousedown", (event) => {
  if (!(event.target instanceof Element && event.target.closest("button"))) return;
  event.preventDefault();
  if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
});

// Nor must a slider, or the arrows would change the mix in place of the cut.
addEventListener("pointerup", ({ target }) => {
  if (target instanceof HTMLInputElement && target.type === "range")
    setTimeout(() => target.blur());
});

/** List the keys of the view that is open, and what the mouse does there. @param {string[][]} mouse */
export function showHelp(mouse) {
  const keys = new Map(keyed().map(({ dataset }) => [dataset.key ?? "", dataset.does]));
  /** @type {(name: Node | string, does?: string) => HTMLElement} */
  const line = (name, does) => el("div", {}, el("dt", {}, name), el("dd", {}, does));
  renew(
    byId("keys"),
    el(
      "dl",
      {},
      [...keys].map(([key, does]) => line(el("kbd", {}, keyName(key)), does)),
    ),
    el(
      "dl",
      { class: "mouse" },
      mouse.map(([gesture, does]) => line(gesture, does)),
    ),
  );
  /** @type {HTMLDialogElement} */ (byId("help")).showModal();
}
