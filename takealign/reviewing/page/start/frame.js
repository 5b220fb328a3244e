// What all screens share: the header, the line for errors, and waiting for the server.

import { button, el } from "../dom.js";

/**
 * The ways from one screen to another.
 * @typedef {object} Go
 * @property {() => Promise<void>} home
 * @property {(draft: import("./api.js").Draft) => Promise<void>} setup
 * @property {(job: import("./api.js").Job) => void} job
 * @property {(out: string) => Promise<void>} desk
 */

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} path */
export const baseName = (path) => path.split(/[\\/]/).findLast(Boolean) ?? path;

/** @param {unknown} error */
export const wordsOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Put a screen on view.
 * @param {string} subject
 * @param {HTMLElement} screen
 */
export function show(subject, screen) {
  part("subject").textContent = subject;
  document.title = subject ? `${subject} – takealign` : "takealign";
  keepingFocus(() => part("screen").replaceChildren(screen));
}

/**
 * Draw something again, and leave the keyboard on the control that had it.
 * @param {() => void} draw
 */
export function keepingFocus(draw) {
  const id = document.activeElement?.id;
  draw();
  if (id) document.getElementById(id)?.focus({ preventScroll: true });
}

/** @param {string} words Empty to take the last error away. */
export function fault(words) {
  const dismiss = button("Dismiss", null, () => fault(""));
  part("fault").replaceChildren(el("span", {}, words), dismiss);
  part("fault").hidden = !words;
}

/**
 * Do something that needs the server. Nothing else can be pressed meanwhile.
 * @param {string} words
 * @param {() => Promise<unknown>} work
 */
export async function waitingFor(words, work) {
  const id = document.activeElement?.id;
  fault("");
  part("waiting").textContent = `${words}…`;
  part("screen").inert = true;
  try {
    await work();
  } catch (error) {
    fault(wordsOf(error));
  } finally {
    part("waiting").textContent = "";
    part("screen").inert = false;
    if (id) document.getElementById(id)?.focus({ preventScroll: true });
  }
}

/**
 * @param {"error" | "warning"} kind
 * @param {string} words
 */
export const remark = (kind, words) => el("p", { class: `remark ${kind}` }, words);

/**
 * @param {Record<string, string | boolean>} attributes
 * @param {boolean} checked
 * @param {(checked: boolean) => void} onchange
 */
export function checkbox(attributes, checked, onchange) {
  const box = el("input", { type: "checkbox", ...attributes });
  box.checked = checked;
  box.addEventListener("change", () => onchange(box.checked));
  return box;
}

/**
 * A form that is sent by its button or by Enter.
 * @param {() => void} onsubmit
 * @param {HTMLElement[]} children
 */
export function form(onsubmit, ...children) {
  const node = el("form", { class: "tools" }, ...children);
  node.addEventListener("submit", (/** @type {Event} */ event) => {
    event.preventDefault();
    onsubmit();
  });
  return node;
}
