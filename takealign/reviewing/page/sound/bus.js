// The microphones into stereo, by the law of model/mix.py. Solo is for listening only.

/** @import { Strip } from "../types.js" */

const GLIDE_S = 0.01;
/** @type {Set<string>} */
export const soloed = new Set();
/** @type {{input: GainNode, sides: GainNode[]}[]} */
const wired = [];
/** @type {Strip[]} */
let strips = [];
/** @type {AudioContext | undefined} */
let made;

/** @param {number} sampleRate */
export function audioContext(sampleRate) {
  if (made && made.sampleRate !== sampleRate) {
    made.close();
    [made, wired.length] = [undefined, 0];
  }
  made ??= new AudioContext({ sampleRate });
  return made;
}

/** Give the gain of a strip as it is heard, before its pan. @param {Strip} strip */
export function heardGain({ name, muted, gain_db }) {
  const silent = strips.some((one) => soloed.has(one.name)) ? !soloed.has(name) : muted;
  return silent ? 0 : 10 ** (gain_db / 20);
}

/** @param {Strip[]} mix */
export function setMix(mix) {
  strips = mix;
  for (const n of wired.keys()) setGains(n, GLIDE_S);
}

/** @type {(n: number, glideS: number) => void} */
function setGains(n, glideS) {
  if (!strips[n]) return;
  const { pan } = strips[n];
  // The sum of many microphones must not overload.
  const gain = heardGain(strips[n]) / Math.sqrt(strips.length);
  wired[n].sides.forEach((node, side) => {
    const value = gain * Math.min(side ? 1 + pan : 1 - pan, 1);
    if (glideS) node.gain.setTargetAtTime(value, node.context.currentTime, glideS);
    else node.gain.value = value;
  });
}

/** Give the node that each strip's sound goes into. @param {AudioContext} context */
export function inputs(context) {
  while (wired.length < strips.length) {
    const input = new GainNode(context, { channelCount: 2, channelCountMode: "explicit" });
    const splitter = input.connect(new ChannelSplitterNode(context, { numberOfOutputs: 2 }));
    const merger = new ChannelMergerNode(context, { numberOfInputs: 2 });
    const sides = [new GainNode(context), new GainNode(context)];
    for (const [side, node] of sides.entries())
      splitter.connect(node, side).connect(merger, 0, side);
    merger.connect(context.destination);
    setGains(wired.push({ input, sides }) - 1, 0);
  }
  return strips.map(({ width }, n) => ({ width, node: /** @type {AudioNode} */ (wired[n].input) }));
}
