// The shapes of what the server tells the page (views.py).
// A field in seconds says so. Other positions are samples at the session's rate.

/** @typedef {[number, number][]} Pairs A map: rising pairs of times. */
/** @typedef {"linear" | "equal-power"} Curve */
/** @typedef {"best" | "good" | "fair" | "bad"} Grade */

/**
 * @typedef {object} Pass
 * @property {string} name
 * @property {string} take
 * @property {string} label A shorter name.
 * @property {string} source The id of its recording.
 * @property {number} start_s In the take, with lead-in and ring-out.
 * @property {number} end_s
 * @property {Pairs} map From the take's time to the reference's.
 * @property {string} place
 * @property {"confident" | "ambiguous" | "unsure"} verdict
 * @property {number} confidence
 * @property {string[]} measures Tempo, level and tuning against the reference.
 * @property {string} drawback
 * @property {{from_s: number, to_s: number, place: string}[]} alternatives
 */

/**
 * @typedef {object} Guess
 * @property {number} start_s
 * @property {number} end_s
 * @property {number} ref_start_s
 * @property {number} ref_end_s
 * @property {string} place
 * @property {string} chance
 */

/**
 * @typedef {object} Unplaced
 * @property {string} name
 * @property {string} times
 * @property {number} start_s
 * @property {number} end_s
 * @property {boolean} playing
 * @property {Guess[]} guesses
 */

/**
 * @typedef {object} Take
 * @property {string} name
 * @property {string} source Empty if it cannot be read.
 * @property {string} state
 * @property {string | null} reason
 * @property {string[]} warnings
 * @property {Unplaced[]} unplaced
 */

/**
 * @typedef {object} Part A stretch of a recording that gives a stretch of the reference.
 * @property {string} source
 * @property {string} name
 * @property {number} start
 * @property {number} length
 * @property {number} from
 * @property {number} gain_db
 * @property {number} fade
 */

/** @typedef {{label: string, mark: string, start_s: number, end_s: number}} Bar */

/**
 * @typedef {object} Day All that stays the same from one comp to the next.
 * @property {string} key
 * @property {"run-through" | "guide" | "joined"} kind
 * @property {number} duration_s
 * @property {number} edge_fade
 * @property {Record<string, number>} lengths Of each recording.
 * @property {Part[]} reference
 * @property {{name: string, start_s: number, end_s: number}[]} works
 * @property {Bar[]} bars
 * @property {Take[]} takes
 * @property {Pass[]} passes
 */

/**
 * @typedef {object} Cut
 * @property {string} id Empty while its place is being found.
 * @property {number} fade
 * @property {Curve} curve
 * @property {boolean} locked
 * @property {number} risk
 * @property {string} risk_words
 * @property {boolean} doubtful
 * @property {string} reason
 * @property {string} [bar] With its beat, if that is known.
 * @property {number[]} ranked_s Its possible places in the reference, best first.
 */

/**
 * @typedef {object} Clip A stretch of the comp, from the centre of one fade to that of the next.
 * @property {string} source
 * @property {string} name Of its pass.
 * @property {number} gap The silence before it.
 * @property {number} from In its recording.
 * @property {number} to
 * @property {number} from_s In the reference.
 * @property {number} to_s
 * @property {number} gain_db
 * @property {boolean} edge_fades
 * @property {string} [why] Why this pass plays here, once it is saved.
 * @property {Cut | null} cut Into it.
 */

/**
 * @typedef {object} Flaw
 * @property {string} name Of its pass.
 * @property {string} kind
 * @property {string} words
 * @property {number} from_s
 * @property {number} to_s
 * @property {string} bars
 * @property {[number, number]} take_s
 * @property {number} severity
 * @property {boolean} in_comp
 * @property {string[]} covered_by
 */

/**
 * @typedef {object} Concern One thing that needs attention.
 * @property {string} kind
 * @property {string} words
 * @property {[number, number] | null} span_s
 * @property {string} playing
 * @property {string} take
 * @property {Flaw | null} flaw
 * @property {string} cut
 * @property {string} proposal
 * @property {number} decision
 */

/**
 * @typedef {object} Rated A stretch of a pass, with its grade or a note.
 * @property {string} name Of the pass.
 * @property {string} [take] Once it is saved.
 * @property {number} from_s
 * @property {number} to_s
 * @property {Grade | null} grade
 * @property {string} note
 * @property {number} decision 0 if it comes from the recorder.
 * @property {boolean} whole Whether it was said of all the pass.
 * @property {boolean} cue A marker of the recorder's, which has no length.
 */

/** @typedef {{name: string, width: number, gain_db: number, pan: number, muted: boolean}} Strip */
/** @typedef {{decision: number, name: string, from_s: number, to_s: number}} ChosenRange */
/** @typedef {{number: number, words: string, waiting: string | null}} Decided */

/**
 * @typedef {object} State
 * @property {number} version
 * @property {string} stamp
 * @property {string} title
 * @property {number} rate
 * @property {number} left The margin of the server's pictures, in pixels.
 * @property {string | null} undo The words of the step.
 * @property {string | null} redo
 * @property {Day | null} day
 * @property {Clip[] | null} clips
 * @property {ChosenRange[]} ranges
 * @property {Flaw[]} flaws
 * @property {Concern[]} attention
 * @property {Decided[]} decisions
 * @property {boolean} flaws_known Not while they are first listened for.
 * @property {Rated[]} ratings Of two at one place, the later holds.
 * @property {Strip[]} mix
 * @property {string[]} versions
 * @property {import("./rounds/types.js").Remark[]} comments
 * @property {import("./notes/types.js").Proposal[] | null} proposals
 * @property {boolean} notes_stale
 * @property {string[]} notices
 */

export {};
