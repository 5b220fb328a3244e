// Hearing what is chosen, before and after its change.

import * as player from "../player.js";
import { isAboutAspect, proposals } from "./changes.js";
import { settled } from "./deciding.js";
import { players } from "./players.js";
import { chosenNote, chosenProposal, chosenRow, chosenTime } from "./selection.js";

const AROUND_S = 1;
const LONGEST_S = 8;

export const listening = { inMix: false };
/** Whether what plays has the whole ensemble moved, so that its time is not that of the lanes. */
let isMoved = false;

/**
 * Carries a time along the ensemble's map: from as played (column 0), or from as moved (1).
 * @param {number} at_s
 * @param {0 | 1} from
 */
function carried(at_s, from) {
  const map = isMoved ? players.moved : [];
  const after = map.findIndex((pair) => pair[from] > at_s);
  const [a, b] = [map[after - 1], map.at(after)];
  if (!b) return at_s;
  if (!a) return at_s + b[1 - from] - b[from];
  return a[1 - from] + ((at_s - a[from]) * (b[1 - from] - a[1 - from])) / (b[from] - a[from]);
}

/** Gives the time in the lanes of what is heard, or null. */
export function playhead() {
  const at_s = player.position();
  return at_s === null ? null : carried(at_s, 1);
}

/**
 * @param {string} sound Its name, but for the company that it is heard in.
 * @param {string} label
 * @param {number} until_s
 * @param {boolean} moved
 */
function play(sound, label, until_s, moved) {
  const { inMix } = listening;
  isMoved = moved;
  return player.play({
    sound: `${sound}:${inMix ? "mix" : ""}`,
    label: `${label}, ${inMix ? "in the mix" : "alone"}`,
    from: carried(Math.min(chosenProposal()?.start_s ?? Infinity, chosenTime()) - AROUND_S, 0),
    until: carried(until_s, 0),
  });
}

const ensembleMoves = () => proposals().some((one) => one.kind === "tempo" && one.accepted);

/**
 * Plays what is chosen: as it was played, or with its changes and the chosen proposal.
 * @param {"before" | "after"} when
 */
export async function hear(when) {
  await settled();
  const [picked, proposal] = [chosenNote(), chosenProposal()];
  const changing = proposal && !["slip", "patch"].includes(proposal.kind) ? proposal : undefined;
  const span = changing ?? picked?.note ?? proposal;
  if (!span) return;
  const wholeNote = picked && (!changing || (when === "before" && isAboutAspect(changing)));
  const subject = wholeNote
    ? `note:${picked.row}:${picked.n}`
    : proposals().findIndex((one) => one.id === proposal?.id);
  const end_s = changing?.kind === "gain" ? Infinity : span.end_s + AROUND_S;
  const moved = changing?.kind === "tempo" ? when === "after" : ensembleMoves();
  const label = when === "after" ? "After" : "Before";
  await play(`${when}:${subject}`, label, Math.min(end_s, span.start_s + LONGEST_S), moved);
}

/** Plays the edit on from what is chosen, or stops. */
export async function playOrStop() {
  if (player.isPlaying()) return player.stop();
  await settled();
  const sound = `after:note:${Math.max(chosenRow(), 0)}:${chosenNote()?.n ?? 0}`;
  await play(sound, "The edit", players.duration_s, ensembleMoves());
}
