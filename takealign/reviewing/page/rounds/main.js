// Rounds with the artist: versions, their comments, and what has changed.

import { button, el, renew, tools } from "../dom.js";
import { listeningTools } from "../listening.js";
import * as player from "../player.js";
import { store } from "../store.js";
import { view } from "../timeline/view.js";
import { comments, reading } from "./comments.js";
import { nameOf, pair, playOrStop, switchTo, titleOf } from "./compare.js";
import { differences, versions } from "./versions.js";

const parts = {
  tools: el("div"),
  versions: el("div"),
  reading: el("div"),
  comments: el("section"),
  changes: el("section"),
};
export const root = el(
  "div",
  { class: "desk rounds" },
  parts.tools,
  el("section", {}, parts.versions, parts.reading),
  parts.comments,
  parts.changes,
);

export function render() {
  const disabled = !store.state.clips;
  /** @param {"a" | "b"} side */
  const listen = (side) =>
    button(titleOf(nameOf(side)), side, () => switchTo(side), {
      disabled,
      "aria-pressed": String(pair.heard === side),
      title: `Listen to version ${side.toUpperCase()}, at the same place`,
    });
  renew(
    parts.tools,
    tools(
      button("Play", " ", playOrStop, { disabled, title: "Play or stop" }),
      listen("a"),
      listen("b"),
      listeningTools(() => {}),
    ),
  );
  renew(parts.versions, versions());
  renew(parts.reading, reading());
  renew(parts.comments, comments());
  renew(parts.changes, differences());
}

export function tick() {
  view.cursorS = player.position() ?? view.cursorS;
}
