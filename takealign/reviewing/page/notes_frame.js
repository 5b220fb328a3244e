// Holds the Notes view, which draws itself anew for each state.

import { el, faint } from "./dom.js";
import * as notes from "./notes/view.js";
import { store } from "./store.js";

export const MOUSE = [
  ["Click", "Choose a note"],
  ["Drag", "Scroll"],
  ["Drag the Onset tab", "Correct where the note begins"],
  ["Ctrl and the wheel", "Zoom"],
];

export const root = el("div", { class: "column" });

export function render() {
  const panes = () => [...root.querySelectorAll(".map, .panes > *")];
  const scrolled = panes().map((pane) => pane.scrollTop);
  const { proposals, notes_stale } = store.state;
  root.replaceChildren();
  if (notes_stale)
    root.append(faint("The notes are being listened to, as the comp plays them now."));
  else if (proposals) notes.render(root);
  else root.append(faint("There are no note fixes yet. They need a score: add one under Project."));
  for (const [n, pane] of panes().entries()) pane.scrollTop = scrolled[n] ?? 0;
  root.querySelector(".row[aria-current]")?.scrollIntoView({ block: "nearest" });
}
