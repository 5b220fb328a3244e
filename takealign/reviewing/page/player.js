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
// A live programme comes in small blocks. It takes over a little later, with some sound in hand.
const [LIVE, LIVE_LEAD_S, IN_HAND_S, CATCH_UP] = [1 << 14, 0.1, 0.15, 3];
const [AHEAD_S, LEAD_S, FADE_S, METER_S] = [1.5, 0.015, 0.005, 0.05];
/** @type {Run | null} */
let current = null;
let turn = 0;

export const isPlaying = () => Boolean(current);
export const isLive = () => Boolean(current?.programme.live);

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

/** @param {number} seconds */
const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

/** Read a block, faded if it is the last. @type {(programme: Programme, start: number, count: number, end: number) => Promise<Float32Array<ArrayBuffer>[]>} */
async function read(programme, start, count, end) {
  const channels = await programme.read(start, Math.min(count, end - start));
  if (start + count >= end) soften(channels, FADE_S * (programme.rate ?? store.state.rate), true);
  return channels;
}

/** @type {(first: Float32Array, second: Float32Array) => Float32Array<ArrayBuffer>} */
function joined(first, second) {
  const both = new Float32Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

/** @type {(programme: Programme, span: Span) => Promise<void>} */
async function begin(programme, { from, until = programme.end, again, carryOn }) {
  const mine = ++turn;
  const context = audioContext(programme.rate ?? store.state.rate);
  const { sampleRate: rate } = context;
  const { live, mixed } = programme;
  const end = Math.min(until, programme.end);
  const carried = (laterS = 0) =>
    carryOn && current ? programme.sampleOf(position(LEAD_S + laterS) ?? 0) : null;
  let start = Math.max(Math.round(carried(live ? LIVE_LEAD_S : 0) ?? from), 0);
  if (start >= end) start = Math.max(again ?? end, 0);
  if (start >= end) return stop();
  const first = read(programme, start, live ? LIVE : mixed ? LATER : FIRST, end);
  let [channels] = await Promise.all([first, context.resume()]);
  for (let tries = live ? CATCH_UP : 0; tries && mine === turn; tries--) {
    const reached = start + channels[0].length;
    if (reached >= end || reached > (carried(IN_HAND_S) ?? 0)) break;
    const more = await read(programme, reached, LIVE, end);
    channels = channels.map((channel, n) => joined(channel, more[n]));
  }
  const earlyS = (start - (carried() ?? start)) / rate;
  if (live && earlyS > 0) await pause(Math.min(earlyS, LIVE_LEAD_S));
  if (mine !== turn) return;
  const begins = context.currentTime + LEAD_S;
  // What played on while this was read is skipped. A slow machine goes back rather than run dry.
  const most = Math.max(channels[0].length - (live ? Math.round(IN_HAND_S * rate) : 0), 0);
  const skipped = Math.min(Math.max((carried() ?? start) - start, 0), most);
  fadeOut(begins);
  const targets = mixed ? [{ width: 2, node: context.destination }] : inputs(context);
  const outs = targets.map(({ width, node }) => ({
    width,
    gate: new GainNode(context, { gain: 0 }),
    node,
  }));
  for (const { gate, node } of outs) {
    gate.gain.setTargetAtTime(1, begins, FADE_S / 2);
    gate.connect(node);
  }
  current = { programme, context, outs, blocks: [] };
  performance.mark("sound", { startTime: performance.now() + 1000 * LEAD_S });
  schedule(current, (Math.round(begins * rate) - skipped) / rate, start, channels);
  feed(current, end, again).catch(fail);
}

/** Keep a run supplied, from its first block until another takes over. @type {(own: Run, end: number, again?: number) => Promise<void>} */
async function feed(own, end, again) {
  const { programme, context } = own;
  const { sampleRate: rate } = context;
  const mine = turn;
  // A live programme leaves the server to the one that is about to take over.
  const aheadS = () => (programme.live && mine !== turn ? 2 * IN_HAND_S : AHEAD_S);
  let { time, start, channels } = own.blocks[0];
  let due = Math.round(time * rate);
  while (true) {
    due += channels[0].length;
    start += channels[0].length;
    const jumps = start >= end;
    const last = jumps && (again === undefined || again >= end);
    while (current === own && due / rate > context.currentTime + (last ? 0 : aheadS()))
      await pause(0.03);
    if (current !== own) return;
    if (last) return fadeOut();
    if (jumps) start = Math.max(again ?? 0, 0);
    const block = await read(programme, start, programme.live ? LIVE : LATER, end);
    if (current !== own) return;
    if (jumps) soften(block, FADE_S * rate, false);
    // After a slow disk has held it up, it goes on from where it was.
    const now = Math.round(context.currentTime * rate);
    if (now > due) performance.mark("gap");
    due = Math.max(due, now);
    schedule(own, due / rate, start, block);
    channels = block;
  }
}

/** @param {unknown} error */
function fail(error) {
  stop();
  complain(error);
}

/** Play a programme. This settles once it sounds, or has come to nothing. @type {(programme: Programme, span: Span) => Promise<void>} */
export const start = (programme, span) => begin(programme, span).catch(fail);

/** Play a sound that the server mixes, between two of its own times. @param {{sound: string, label: string, from: number, until?: number}} what */
export function play({ sound, label, from, until = Infinity }) {
  const { rate } = store.state;
  start(fromServer(store.state, label, { sound }), {
    from: from * rate,
    until: Math.round(until * rate),
  });
}
