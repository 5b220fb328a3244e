// What the server tells the Notes view. Times are seconds into the tracks, as they were played.

/** @typedef {"pitch" | "timing" | "level"} Aspect */

/**
 * @typedef {object} Proposal
 * @property {string} id
 * @property {Aspect | "end" | "tempo" | "gain" | "bleed" | "patch" | "slip"} kind
 * @property {"applied" | "open" | "rejected" | "reported"} state
 * @property {string} track Empty if it is for all of them.
 * @property {number | null} note Among the track's, from 0.
 * @property {string} bar
 * @property {number} start_s
 * @property {number} end_s
 * @property {number} size
 * @property {string} unit
 * @property {number} confidence
 * @property {string} reason
 * @property {string} warning
 * @property {boolean} accepted
 * @property {boolean} decided
 * @property {boolean} set_by_user
 * @property {number | null} proposed_size What the size was before the user set it.
 * @property {[number, number][]} [carries] The passing notes that a move takes along, with the ms.
 */

/**
 * @typedef {object} Sounded A note as it was played, or where it should have been.
 * @property {string} name
 * @property {number} pitch In MIDI numbers, at the tuning that notes are corrected toward.
 * @property {number} start_s
 * @property {number} end_s
 * @property {"played" | "wrong" | "missing" | "extra" | "unrecorded"} status
 * @property {string} bar
 * @property {number} beat
 * @property {number} position In the score.
 */

/**
 * A note of the score. It is moved by the `first` of its chord, and `refusals` say what cannot be
 * changed.
 * @typedef {Sounded & {first: number, refusals: Partial<Record<Aspect, string>>}} Note
 */

/**
 * @typedef {object} Track
 * @property {string} name
 * @property {string | null} part
 * @property {string} lead The track whose changes it gets: itself, or the other side of its pair.
 * @property {Note[]} notes
 * @property {Sounded[]} extra Played, but not in the score.
 */

/**
 * @typedef {object} Players
 * @property {string} stamp Changes whenever any of this does.
 * @property {string} audio Changes whenever the tracks' sound does.
 * @property {number} duration_s
 * @property {{finest_s: number, columns: number, levels: number}} waves
 * @property {Record<Aspect, [number, number]>} bounds
 * @property {[number, number][]} moved The map of the proposal that moves the whole ensemble.
 * @property {{name: string, mark: string, start_s: number}[]} bars
 * @property {Track[]} tracks
 */

/** @typedef {{row: number, n: number, track: Track, note: Note}} Picked */

export {};
