// The server's records, and asking for them.

/**
 * @typedef {"folder" | "project" | "audio" | "score" | "list"} Kind
 * @typedef {{name: string, path: string, kind: Kind}} Entry
 * @typedef {{trail: Entry[], entries: Entry[], more: number, file: string | null}} Listing
 * @typedef {{out: string, opened_s: number, gone: boolean}} Recent
 */

/**
 * The user's choices. One that is left out stays as the project remembers it.
 * @typedef {object} Draft
 * @property {string[]} [inputs]
 * @property {string} [out]
 * @property {string[]} [timeline]
 * @property {boolean} [guide]
 * @property {string | null} [score]
 * @property {string | null} [edits]
 * @property {boolean} [auto]
 * @property {boolean} [cut_again]
 * @property {boolean} [fixes]
 * @property {boolean} [watch]
 */

/**
 * @typedef {object} Remembered
 * @property {boolean} exists
 * @property {string[]} timeline
 * @property {boolean} guide
 * @property {string[]} align_on
 * @property {string | null} score
 * @property {string | null} edits
 * @property {boolean} auto
 * @property {boolean} has_comp
 * @property {boolean} fixes
 */

/**
 * What takealign.toml says of the grouping.
 * @typedef {object} Corrections
 * @property {string[]} reference
 * @property {string[]} ignore
 * @property {string[]} align_on
 * @property {string[]} pattern
 * @property {Record<string, string[]>} groups
 * @property {Record<string, string[]>} follow
 */

/**
 * @typedef {object} Take
 * @property {string} name
 * @property {string[]} files
 * @property {number} duration_s
 * @property {string[]} microphones
 * @property {string | null} problem
 * @property {boolean} timeline
 */

/**
 * @typedef {object} Grouping
 * @property {string} file
 * @property {Corrections | null} corrections
 * @property {string} headline
 * @property {Take[]} takes
 * @property {string[]} microphones
 * @property {"user" | "name" | "fit"} chosen_by
 * @property {string[]} oddities
 * @property {string | null} error
 * @property {boolean} too_few Whether all that is wrong is that the takes have yet to come.
 */

/**
 * @typedef {object} Setup
 * @property {Draft & {inputs: string[], out: string}} draft
 * @property {Remembered} before
 * @property {string | null} warning
 * @property {Grouping | null} grouping
 */

/**
 * @typedef {object} Job
 * @property {Setup["draft"]} draft
 * @property {string[]} titles
 * @property {string[]} outcomes
 * @property {"running" | "done" | "failed" | "cancelled"} status
 * @property {string} stage
 * @property {number} done
 * @property {number} total
 * @property {number} elapsed_s
 * @property {{text: string, warning: boolean}[]} notices
 * @property {string | null} error
 * @property {string} trouble What holds a watch up for now.
 * @property {boolean} can_open
 */

/**
 * What each route answers.
 * @typedef {object} Answers
 * @property {Entry[]} places
 * @property {Recent[]} recent
 * @property {Recent[]} forget
 * @property {Listing} folder
 * @property {Setup} setup
 * @property {null} correct
 * @property {Job | null} job
 * @property {Job} run
 * @property {Job} cancel
 * @property {string} open
 */

/**
 * Get a route, or with a `body` post to it. Throws an error that is worded for the user.
 * @template {keyof Answers} Name
 * @param {Name} name
 * @param {unknown} [body]
 * @returns {Promise<Answers[Name]>}
 */
export async function ask(name, body) {
  const request = body === undefined ? {} : { method: "POST", body: JSON.stringify(body) };
  const answer = await fetch(name, request).catch(() => {
    throw new Error("takealign has stopped. Start it again, and use the page that it opens.");
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}
