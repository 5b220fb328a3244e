// The recordings' samples, fetched in chunks and kept, so that an edit is heard without asking.

import { get } from "../server.js";

export const CHUNK = 1 << 15;
const KEPT_BYTES = 200e6;
/** @type {Map<string, Promise<Float32Array>>} The last to be used is last. */
const chunks = new Map();

/**
 * Give one chunk of a recording: each channel of the mix, one after the other.
 * @type {(source: string, index: number, channels: number) => Promise<Float32Array>}
 */
export function chunk(source, index, channels) {
  const key = `${source} ${index} ${channels}`;
  const found = chunks.get(key) ?? fetched(source, index);
  chunks.delete(key);
  chunks.set(key, found);
  found.catch(() => chunks.delete(key));
  for (const oldest of chunks.keys()) {
    if (chunks.size * CHUNK * channels * 4 <= KEPT_BYTES) break;
    chunks.delete(oldest);
  }
  return found;
}

/** @type {(source: string, index: number) => Promise<Float32Array>} */
async function fetched(source, index) {
  const response = await get("channels", { source, start: index * CHUNK, count: CHUNK });
  return new Float32Array(await response.arrayBuffer());
}

export const forgetSamples = () => chunks.clear();
