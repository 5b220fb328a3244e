// The state that is shown: the server's last word, with the steps that it has yet to answer.
// Steps are sent one at a time, in order, so none is lost while the server is busy.

import { ask, complain, get, picture, post, say } from "./server.js";

/** @import { Day, State } from "./types.js" */
/** @typedef {Record<string, unknown>} Choices As model/choices.py has them. */
/** @typedef {(state: State) => State} Preview */

/**
 * @typedef {object} Step
 * @property {"decide" | "undo" | "redo" | "command"} kind
 * @property {string} [route] Of a command, which cannot be previewed.
 * @property {(state: State) => Choices | string[]} request Made when it is sent.
 * @property {Preview} [preview]
 * @property {(done: boolean) => void} settle
 */

/** @typedef {{state: State, past: State[], future: State[]}} History */

export { ask, picture, say };

const REMEMBERED = 50;
const CHANGED = 409;
/** @type {Step[]} */
const queue = [];
/** @type {History} */
let saved;
let sending = false;

export const store = {
  /** @type {State} */
  state: /** @type {never} */ (null),
  render: () => {},
  /** Called when the server has answered a step. @type {(saved: boolean) => void} */
  answered: () => {},
  /** How many of the last steps were refused or lost. */
  refused: 0,
};

export const unsaved = () => queue.length;

/** The day, in the views that are shown only if there is one. */
export const day = () => /** @type {Day} */ (store.state.day);

/**
 * Take a step in a history. `state` is where it leads, if that is known.
 * @type {(history: History, step: Step, state?: State) => History}
 */
function taken({ state: now, past, future }, { kind, preview }, state) {
  if (kind === "command") {
    return !state || state.stamp === now.stamp
      ? { state: state ?? now, past, future }
      : { state, past: [], future: [] };
  }
  if (kind === "undo") {
    state ??= { ...(past.at(-1) ?? now), redo: now.undo };
    return { state, past: past.slice(0, -1), future: [...future, now] };
  }
  const before = [...past.slice(-REMEMBERED), now];
  if (kind === "redo") {
    return { state: state ?? future.at(-1) ?? now, past: before, future: future.slice(0, -1) };
  }
  state ??= { ...(preview?.(now) ?? now), undo: "the last step", redo: null };
  return { state, past: before, future: [] };
}

function show() {
  store.state = queue.reduce((history, step) => taken(history, step), saved).state;
  document.body.classList.toggle("busy", queue.length > 0);
  store.render();
}

/** @type {(response: Response) => Promise<State>} */
async function stateIn(response) {
  return { day: saved?.state.day ?? null, ...(await response.json()) };
}

const latest = async () => stateIn(await get("desk", { day: saved?.state.day?.key ?? "" }));

/** Fetch the state, unless it is `version` already. @param {number} [version] */
export async function refresh(version) {
  if (queue.length || (saved && saved.state.version === version)) return;
  const state = await latest();
  if (queue.length || (saved && state.version < saved.state.version && version === undefined))
    return;
  saved =
    saved?.state.stamp === state.stamp ? { ...saved, state } : { state, past: [], future: [] };
  show();
}

/** @type {(step: Pick<Step, "kind" | "request" | "route">) => Promise<State>} */
async function send({ kind, request, route = "" }) {
  const { state } = saved;
  if (kind === "command") {
    const { notices } = await (await post(route, request(state))).json();
    return { ...(await latest()), notices };
  }
  const choices = request(state);
  try {
    return await stateIn(
      await post("step", { choices, seen: state.stamp, day: state.day?.key ?? "" }),
    );
  } catch (error) {
    if (!(error instanceof Error && error.cause === CHANGED)) throw error;
    // A command has changed the project. An undo would now take back its step, and not ours.
    saved = { state: await latest(), past: [], future: [] };
    if (kind !== "decide") throw error;
    return send({ kind, request });
  }
}

/** Drop the waiting undo of a step that was refused, which would take back an earlier one. */
function dropItsUndo() {
  let depth = 0;
  const at = queue.findIndex(({ kind }) => {
    depth += { decide: 1, redo: 1, undo: -1, command: 0 }[kind];
    return depth < 0;
  });
  if (at >= 0) queue.splice(at, 1)[0].settle(false);
}

async function work() {
  [sending, store.refused] = [true, 0];
  while (queue.length) {
    const [step] = queue;
    const state = await send(step).catch(complain);
    queue.shift();
    if (state) saved = taken(saved, step, state);
    else if (step.kind === "decide") dropItsUndo();
    store.refused += Number(!state && step.kind !== "command");
    // What went wrong stays in view, over what went right after it.
    if (state && !store.refused) say(state.notices.join(" "));
    show();
    step.settle(Boolean(state));
    store.answered(Boolean(state));
  }
  sending = false;
}

/** @type {(step: Omit<Step, "settle">) => Promise<boolean>} */
function enqueue(step) {
  return new Promise((settle) => {
    queue.push({ ...step, settle });
    if (!sending) work();
    show();
  });
}

/**
 * Make a decision. `preview` shows it until the server has answered. Gives whether it was saved.
 * @param {Choices | ((saved: State) => Choices)} choices
 * @param {Preview} [preview]
 */
export function decide(choices, preview) {
  const request = typeof choices === "function" ? choices : () => choices;
  return enqueue({ kind: "decide", request, preview });
}

/** @param {"undo" | "redo"} kind */
export const travel = (kind) => enqueue({ kind, request: () => ({ [kind]: true }) });

/** Have a command run, in its turn. @type {(route: string, body: Choices | string[]) => Promise<boolean>} */
export const act = (route, body) => enqueue({ kind: "command", route, request: () => body });

addEventListener("beforeunload", (event) => queue.length && event.preventDefault());
