// Plays one programme at a time, a little ahead of the clock.

import { clock } from "./dom.js";
import { complain } from "./server.js";
import { audioContext, inputs } from "./sound/bus.js";
import { fromServer } from "./sound/programmes.js";
import { store } from "./store.js";

/** @import { Programme } from "./sound/programmes.js" */
/** @typedef {{time: number, start: number, channels: Float32Array[]}} Block As scheduled. */

/**
 * @typedef {object} Run
 * @property {Programme} programme
 * @property {AudioContext} context
 * @property {{width: number, gate: GainNode}[]} outs
 * @property {Block[]} blocks
 */

const FIRST = 1 << 13;
const LATER = 1 << 15;
const [AHEAD_S, LEAD_S, FADE_S, METER_S] = [1.5, 0.015, 0.005, 0.05];
/** @type {Run | null} */
let current = null;
let turn = 0;

export const isPlaying = () => Boolean(current);

/** @type {(run: Run, laterS?: number) => {block: Block, offset: number}} */
function now({ blocks, context }, laterS = 0) {
  const time = context.currentTime + laterS;
  const block = blocks.findLast((one) => one.time <= time) ?? blocks[0];
  const offset = Math.round((time - block.time) * context.sampleRate);
  return { block, offset: Math.min(Math.max(offset, 0), block.channels[0].length) };
}

/** Give the sample of the programme that is heard. */
export function sample(laterS = 0) {
  const heard = current && now(current, laterS);
  return heard ? heard.block.start + heard.offset : null;
}

/** Give the time that is heard: in the reference, if the programme has a place there. */
export const position = (laterS = 0) => current?.programme.timeOf(sample(laterS) ?? 0) ?? null;

export const describe = () =>
  current ? `▶ ${current.programme.label} · ${clock(position() ?? 0)}` : "Stopped";

/** Give the peak of each strip's sound just now, before its level. */
export function peaks() {
  if (!current || current.programme.mixed) return [];
  const { block, offset } = now(current);
  const rest = [...block.channels];
  const stop = offset + METER_S * current.context.sampleRate;
  return current.outs.map(({ width }) => {
    let peak = 0;
    for (const channel of rest.splice(0, width)) {
      for (const value of channel.subarray(offset, stop)) peak = Math.max(peak, Math.abs(value));
    }
    return peak;
  });
}

export function stop() {
  turn++;
  fadeOut();
}

function fadeOut(time = current?.context.currentTime ?? 0) {
  for (const { gate } of current?.outs ?? []) {
    gate.gain.setTargetAtTime(0, time, FADE_S / 2);
    setTimeout(() => gate.disconnect(), 200);
  }
  current = null;
}

/** Fade one end of a block, where playing jumps or ends. @type {(channels: Float32Array[], length: number, atEnd: boolean) => void} */
function soften(channels, length, atEnd) {
  for (const channel of channels) {
    for (let n = 0; n < Math.min(length, channel.length); n++) {
      channel[atEnd ? channel.length - 1 - n : n] *= n / length;
    }
  }
}

/** @type {(run: Run, time: number, start: number, channels: Float32Array<ArrayBuffer>[]) => void} */
function schedule(run, time, start, channels) {
  const { context } = run;
  const rest = [...channels];
  const lateS = Math.max(context.currentTime - time, 0);
  for (const { width, gate } of run.outs) {
    const buffer = context.createBuffer(width, channels[0].length, context.sampleRate);
    for (const [n, channel] of rest.splice(0, width).entries()) buffer.copyToChannel(channel, n);
    const node = new AudioBufferSourceNode(context, { buffer });
    node.connect(gate);
    node.start(time + lateS, lateS);
  }
  run.blocks = [
    ...run.blocks.filter((one) => one.time > context.currentTime - 2),
    { time, start, channels },
  ];
}

/**
 * @typedef {object} Span What to play of a programme, in its samples.
 * @property {number} from
 * @property {number} [until]
 * @property {number} [again] Where to go on from at its end, for a loop.
 * @property {boolean} [carryOn] Take over from what is playing, at the same place in the music.
 */

/** @type {(programme: Programme, span: Span) => Promise<void>} */
async function run(programme, { from, until = programme.end, again, carryOn }) {
  const mine = ++turn;
  const context = audioContext(store.state.rate);
  const { sampleRate: rate } = context;
  const end = Math.min(until, programme.end);
  const carried = () => (carryOn && current ? programme.sampleOf(position(LEAD_S) ?? 0) : null);
  let start = Math.max(Math.round(carried() ?? from), 0);
  if (start >= end) start = Math.max(again ?? end, 0);
  if (start >= end) return stop();
  const read = async (/** @type {number} */ count) => {
    const channels = await programme.read(start, Math.min(count, end - start));
    if (start + count >= end) soften(channels, FADE_S * rate, true);
    return channels;
  };
  let [channels] = await Promise.all([read(programme.mixed ? LATER : FIRST), context.resume()]);
  if (mine !== turn) return;
  const begins = context.currentTime + LEAD_S;
  // What played on while this was read is skipped.
  const skipped = Math.min(Math.max((carried() ?? start) - start, 0), channels[0].length);
  let due = Math.round(begins * rate) - skipped;
  fadeOut(begins);
  const targets = programme.mixed ? [{ width: 2, node: context.destination }] : inputs(context);
  const outs = targets.map(({ width, node }) => ({
    width,
    gate: new GainNode(context, { gain: 0 }),
    node,
  }));
  for (const { gate, node } of outs) {
    gate.gain.setTargetAtTime(1, begins, FADE_S / 2);
    gate.connect(node);
  }
  const own = { programme, context, outs, blocks: [] };
  current = own;
  performance.mark("sound", { startTime: performance.now() + 1000 * LEAD_S });
  const pause = () => new Promise((resolve) => setTimeout(resolve, 30));
  while (current === own) {
    schedule(own, due / rate, start, channels);
    due += channels[0].length;
    start += channels[0].length;
    const jumps = start >= end;
    const last = jumps && (again === undefined || again >= end);
    while (current === own && due / rate > context.currentTime + (last ? 0 : AHEAD_S))
      await pause();
    if (current !== own) return;
    if (last) return fadeOut();
    if (jumps) start = Math.max(again ?? 0, 0);
    channels = await read(LATER);
    if (jumps) soften(channels, FADE_S * rate, false);
    // After a slow disk has held it up, it goes on from where it was.
    due = Math.max(due, Math.round(context.currentTime * rate));
  }
}

/** @type {(programme: Programme, span: Span) => void} */
export function start(programme, span) {
  run(programme, span).catch((error) => {
    stop();
    complain(error);
  });
}

/** Play a sound that the server mixes, between two of its own times. @param {{sound: string, label: string, from: number, until?: number}} what */
export function play({ sound, label, from, until = Infinity }) {
  const { rate } = store.state;
  start(fromServer(store.state, label, { sound }), {
    from: from * rate,
    until: Math.round(until * rate),
  });
}
