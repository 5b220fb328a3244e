// What the server tells the Shape view (shape_routes.py and shape_analysis.py).

/** @import { Pairs } from "../types.js" */

/**
 * @typedef {object} Setting As ShapeOptions in model/options.py, without the tables.
 * @property {Record<string, number>} rules Those that overrule the mood.
 * @property {string | number[] | null} mood A corner, or activity and valence.
 * @property {number} tempo
 * @property {number} level_db
 * @property {Record<string, number>} part_levels_db
 * @property {boolean} from_score
 */

/**
 * @typedef {object} Standing It has one of the first four.
 * @property {string} [needs]
 * @property {string} [working]
 * @property {string} [fault]
 * @property {number} [key] Of an analysis that is ready.
 * @property {Setting | null} [kept]
 * @property {Setting[]} [earlier] The latest is first.
 */

/**
 * @typedef {object} Rule
 * @property {string} name
 * @property {string} group
 * @property {string} title
 * @property {string} words
 * @property {number} lowest
 * @property {string} idle Why it does nothing.
 * @property {number} assumed_bars How long its phrases are taken to be, if none is marked.
 */

/**
 * @typedef {object} Facts
 * @property {number} rate
 * @property {number} length_s
 * @property {string[]} tracks
 * @property {boolean} of_comp
 * @property {[number, string][]} bars
 * @property {string[]} doubts
 * @property {string[]} tables
 * @property {boolean} timed Whether a table sets the timing.
 * @property {Rule[]} rules
 * @property {Record<string, number[]>} corners
 * @property {Record<string, number[]>} moods A weight for each corner, by name.
 */

/** @typedef {{title: string, times_s: number[], before: number[], after: number[]}} Curve */

/**
 * @typedef {object} Outline What one setting does.
 * @property {Pairs} map From the time as played to the shaped.
 * @property {number} length_s
 * @property {Curve[]} curves
 * @property {Record<string, string>} idle For each rule that has a weight.
 */

export {};
