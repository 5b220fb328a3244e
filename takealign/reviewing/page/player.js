// Plays what the server renders, a few seconds at a time.

import { clock, through } from "./dom.js";
import { ask, store } from "./store.js";

const FIRST_S = 0.7, LATER_S = 3, AHEAD_S = 1.5, LEAD_S = 0.02, FADE_S = 0.008;
let context, current, turn = 0;

export const isPlaying = () => Boolean(current);

// In the reference, for a sound with a map of (its own time, reference time).
export function position() {
  if (!current) return null;
  const time = context.currentTime - current.zero;
  return current.map ? through(current.map, time, 0) : time;
}

export function describe() {
  return current ? `▶ ${current.label} · ${clock(position())}` : "Stopped";
}

export function stop() {
  turn++;
  fadeOut();
}

function fadeOut(at = context?.currentTime) {
  const gain = current?.gain;
  gain?.gain.setTargetAtTime(0, at, FADE_S / 2);
  if (gain) setTimeout(() => gain.disconnect(), 200);
  current = null;
}

async function fetched(sound, start, seconds) {
  const count = Math.round(seconds * context.sampleRate);
  const response = await ask(`audio?${new URLSearchParams({ sound, start, count })}`);
  const samples = new Float32Array(await response.arrayBuffer());
  const buffer = context.createBuffer(2, count, context.sampleRate);
  for (const side of [0, 1]) {
    const channel = buffer.getChannelData(side);
    for (let n = 0; n < count; n++) channel[n] = samples[2 * n + side];
  }
  return buffer;
}

// With `carryOn`, it takes over from what is playing, at the same place in the music.
export async function play({ sound, label, map, from, until, carryOn }) {
  const mine = ++turn, asked = performance.now();
  context ??= new AudioContext({ sampleRate: store.state.rate });
  const own = (time) => Math.max(map ? through(map, time, 1) : time, 0);
  const rate = context.sampleRate;
  let start = Math.round(own(carryOn && current ? position() : from) * rate);
  let [buffer] = await Promise.all([fetched(sound, start, FIRST_S), context.resume()]);
  if (mine !== turn) return;
  const now = context.currentTime + LEAD_S;
  const late = carryOn && current ? Math.max(own(position() + LEAD_S) - start / rate, 0) : 0;
  const zero = Math.round((now - late) * rate - start) / rate;
  fadeOut(now);
  const gain = new GainNode(context, { gain: 0 });
  gain.gain.setTargetAtTime(1, now, FADE_S / 2);
  gain.connect(context.destination);
  current = { label, map, zero, gain };
  performance.measure("sound", { start: asked, end: performance.now() + 1000 * LEAD_S });
  const playing = current, end = until ?? Infinity;
  while (current === playing) {
    if (buffer) {
      const node = new AudioBufferSourceNode(context, { buffer });
      const skipped = Math.max(context.currentTime - zero - start / rate, 0);
      node.connect(gain);
      node.start(zero + start / rate + skipped, skipped);
      start += buffer.length;
    }
    const time = context.currentTime - zero;
    if (time > end) return fadeOut();
    buffer = start / rate < Math.min(time + AHEAD_S, end) ? await fetched(sound, start, LATER_S) : null;
    if (!buffer) await new Promise((resolve) => setTimeout(resolve, 40));
  }
}
