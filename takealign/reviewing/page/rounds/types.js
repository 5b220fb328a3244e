// What the server tells the page of versions and comments.

/**
 * @typedef {object} Remark One comment of the artist's.
 * @property {number} number
 * @property {string} words
 * @property {string} version
 * @property {string} heard
 * @property {boolean} done
 * @property {[number, number] | null} span_s
 * @property {string} bars
 * @property {string[]} playing
 * @property {{name: string, remark: string}[]} offers
 */

/** @typedef {{words: string, span_s: [number, number] | null, heard: string, bars: string}} Difference */

export {};
