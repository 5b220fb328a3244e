// A strip for each microphone: level, pan, solo, mute and a meter.

import { button, clamp, el, renew } from "./dom.js";
import * as player from "./player.js";
import { heardGain, setMix, soloed } from "./sound/bus.js";
import { setStrip } from "./steps.js";
import { store } from "./store.js";

/** @import { Strip } from "./types.js" */

const [RANGE_DB, FALL] = [60, 0.012]; // Of a meter, and how much of it one frame takes away.
export const root = el("section", { class: "mixer", "aria-label": "Mixer" });
/** @type {{name: string, change: Partial<Strip>} | null} While a slider is held. */
let moving = null;

const heard = () =>
  store.state.mix.map((one) => (one.name === moving?.name ? { ...one, ...moving.change } : one));

/**
 * @param {Strip} strip
 * @param {"gain_db" | "pan"} key
 * @param {{min: number, max: number, step: number, "aria-label": string}} range
 * @param {string} words
 */
function slider(strip, key, range, words) {
  const { name, [key]: value } = strip;
  /** @param {Event} event */
  const numberIn = (event) => /** @type {HTMLInputElement} */ (event.currentTarget).valueAsNumber;
  /** @param {number} to */
  function set(to) {
    moving = null;
    if (store.state.mix.some((one) => one.name === name && one[key] !== to))
      setStrip(name, { [key]: to });
    else render();
  }
  /** @param {Event} event */
  function oninput(event) {
    moving = { name, change: { [key]: numberIn(event) } };
    render();
  }
  const onchange = (/** @type {Event} */ event) => set(numberIn(event));
  const handlers = { oninput, onchange, ondblclick: () => set(0) };
  return el(
    "div",
    {},
    el("input", { type: "range", ...range, value, ...handlers }),
    el("output", {}, words),
  );
}

/** @param {Strip} strip */
function stripOf(strip) {
  const { name, gain_db, pan, muted } = strip;
  function solo() {
    if (!soloed.delete(name)) soloed.add(name);
    store.render();
  }
  /** @type {(verb: string, on: boolean) => Record<string, string>} */
  const toggle = (verb, on) => ({
    class: verb.toLowerCase(),
    "aria-label": `${verb} ${name}`,
    "aria-pressed": String(on),
  });
  const side = pan ? `${Math.round(100 * Math.abs(pan))} ${pan < 0 ? "L" : "R"}` : "Centre";
  return el(
    "div",
    { class: heardGain(strip) ? "strip" : "strip silent" },
    el(
      "div",
      {},
      el("b", { title: name }, name),
      button("S", null, solo, toggle("Solo", soloed.has(name))),
      button("M", null, () => setStrip(name, { muted: !muted }), toggle("Mute", muted)),
    ),
    el("meter", { high: 0.95, "aria-label": `Meter of ${name}` }),
    slider(
      strip,
      "gain_db",
      { min: -60, max: 12, step: 0.5, "aria-label": `Level of ${name}` },
      `${gain_db > 0 ? "+" : ""}${gain_db.toFixed(1)} dB`,
    ),
    slider(strip, "pan", { min: -1, max: 1, step: 0.05, "aria-label": `Pan of ${name}` }, side),
  );
}

export function render() {
  setMix(heard());
  if (root.isConnected) renew(root, heard().map(stripOf));
}

/** Move the meters. They show each microphone after its level. */
export function tick() {
  if (!root.isConnected) return;
  const [peaks, strips] = [player.peaks(), heard()];
  root.querySelectorAll("meter").forEach((meter, n) => {
    const peakDb = 20 * Math.log10((peaks[n] ?? 0) * heardGain(strips[n]));
    const value = clamp(Math.max(1 + peakDb / RANGE_DB, meter.value - FALL), 0, 1);
    if (value !== meter.value) meter.value = value;
  });
}
