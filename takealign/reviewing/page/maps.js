// Times carried from one recording to another.

/** @import { Pairs } from "./types.js" */

/**
 * Count the items at the start of a list for which `holds` is true.
 * @template Item
 * @param {ArrayLike<Item>} items
 * @param {(item: Item) => boolean} holds
 */
export function leading(items, holds) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Carry a time along a map, from its column `from` to the other. Beyond its ends, time runs on.
 * @param {Pairs} map
 * @param {number} time
 * @param {0 | 1} from
 */
export function through(map, time, from) {
  const after = leading(map, (pair) => pair[from] <= time);
  const [a, b, to] = [map[after - 1], map[after], 1 - from];
  if (!(a && b)) return time + (a ?? b)[to] - (a ?? b)[from];
  return a[to] + ((time - a[from]) * (b[to] - a[to])) / (b[from] - a[from]);
}

/**
 * Wrap a function of one object, so that it runs once for each.
 * @template {object} Key
 * @template Value
 * @param {(key: Key) => Value} make
 * @returns {(key: Key) => Value}
 */
export function onceFor(make) {
  /** @type {WeakMap<Key, Value>} */
  const made = new WeakMap();
  return (key) => {
    if (!made.has(key)) made.set(key, make(key));
    return /** @type {Value} */ (made.get(key));
  };
}
