// The Notes view: every player's notes, the proposals, and the changes to the chosen note.

import { button, el, tools } from "../dom.js";
import * as player from "../player.js";
import { store } from "../store.js";
import { keepFocus } from "./amounts.js";
import { openOnes, proposals, SIGNS } from "./changes.js";
import { acceptAll, onsetsAreSaved } from "./deciding.js";
import { inspector } from "./inspector.js";
import { list, showList } from "./list.js";
import { playOrStop } from "./listening.js";
import { players, renew } from "./players.js";
import * as selection from "./selection.js";
import { redraw, showStage, stage } from "./stage.js";
import { scrollTo, viewport, zoom } from "./viewport.js";

/** @import { Proposal } from "./types.js" */

/** Whether the next drawing scrolls to what is chosen. */
let revealing = true;
/** @type {unknown} The state for which the notes were last asked for. */
let askedFor;

/**
 * Chooses a proposal by its id, for the next time that the view is drawn.
 * @param {string} id
 */
export function showProposal(id) {
  const proposal = proposals().find((one) => one.id === id);
  if (proposal) selection.chooseProposal(proposal);
  revealing = true;
}

/** @param {Proposal} proposal */
function choose(proposal) {
  selection.chooseProposal(proposal);
  moveOn();
}

function moveOn() {
  revealing = true;
  player.stop();
  store.render();
}

/**
 * Makes a button that shows only a sign or its key, though `?` and screen readers have its label.
 * @param {string} label
 * @param {string} key
 * @param {() => void} act
 */
function compact(label, key, act, disabled = false) {
  return button(label, key, act, { disabled, title: label, class: "notes-compact" });
}

/**
 * @param {string} label
 * @param {string} key
 * @param {[number, number] | undefined} goal
 */
function toNote(label, key, goal) {
  const go = () => {
    if (goal) selection.chooseNote(...goal);
    moveOn();
  };
  return compact(label, key, go, !goal);
}

/**
 * @param {string} name
 * @param {...HTMLElement} buttons
 */
const group = (name, ...buttons) =>
  el("div", { class: "notes-group" }, el("span", {}, name), ...buttons);

function stageTools() {
  const zoomBy = (/** @type {number} */ factor) => () => {
    zoom(factor, selection.chosenTime());
    redraw();
  };
  const scrollBy = (/** @type {number} */ share) => () => {
    scrollTo(viewport.from_s + share * viewport.span_s);
    redraw();
  };
  const legend = Object.entries({ applied: "applied", open: "open", reported: "slip" });
  return tools(
    button("Play or stop", " ", playOrStop, { disabled: !players.tracks.length }),
    group(
      "Note",
      toNote("Previous note", "ArrowLeft", selection.noteBeside(-1)),
      toNote("Next note", "ArrowRight", selection.noteBeside(1)),
    ),
    group(
      "Player",
      toNote("Player above", "ArrowUp", selection.playerBeside(-1)),
      toNote("Player below", "ArrowDown", selection.playerBeside(1)),
    ),
    group("Zoom", compact("Zoom out", "-", zoomBy(0.5)), compact("Zoom in", "+", zoomBy(2))),
    group(
      "Scroll",
      compact("Scroll back", ",", scrollBy(-0.5)),
      compact("Scroll on", ".", scrollBy(0.5)),
    ),
    el(
      "div",
      { class: "notes-legend" },
      ...legend.map(([state, words]) =>
        el(
          "span",
          { "data-state": state },
          `${SIGNS[/** @type {Proposal["state"]} */ (state)]} ${words}`,
        ),
      ),
    ),
  );
}

function listPane() {
  const [previous, next] = [selection.proposalBeside(-1), selection.proposalBeside(1)];
  const [applied, open] = [proposals().filter((one) => one.accepted).length, openOnes().length];
  return el(
    "div",
    { class: "notes-side" },
    tools(
      button("Next proposal", "j", () => next && choose(next), { disabled: !next }),
      button("Previous", "k", () => previous && choose(previous), { disabled: !previous }),
    ),
    list,
    tools(
      button("Accept all", null, acceptAll, { disabled: !open }),
      el("span", { class: "faint" }, `${applied} applied, ${open} open`),
    ),
  );
}

/**
 * Draws the view into `main`, which is empty.
 * @param {HTMLElement} main
 */
export function render(main) {
  if (selection.chooseSomething()) revealing = true;
  const editor = el("div", { class: "notes-editor" }, stageTools(), stage, inspector(choose));
  main.append(el("div", { class: "notes-view" }, listPane(), editor));
  showList(revealing, choose);
  showStage(revealing);
  keepFocus();
  // Until the notes have come, there is no lane to scroll to.
  revealing &&= !players.tracks.length;
  if (askedFor !== store.state && onsetsAreSaved()) {
    askedFor = store.state;
    renew(onsetsAreSaved).then((changed) => changed && stage.isConnected && store.render());
  }
}
