// The frame around the views.

import * as comp from "./comp.js";
import * as decisions from "./decisions.js";
import { button, faint } from "./dom.js";
import * as map from "./map.js";
import * as notes from "./notes.js";
import * as player from "./player.js";
import { ask, post, say, store } from "./store.js";
import * as takes from "./takes.js";

const byId = (id) => document.getElementById(id);
const VIEWS = [["Takes", takes], ["Comp", comp], ["Notes", notes], ["Decisions", decisions]];
let shown = 0;

const available = (n) => n === 3 || Boolean(n < 2 ? store.state.duration_s : store.state.proposals);

function show(n) {
  shown = n;
  player.stop();
  say("");
  store.render();
}

store.render = () => {
  const main = byId("view"), focused = document.activeElement?.textContent;
  const scrolled = [...main.querySelectorAll(".map, .panes > *")].map((pane) => pane.scrollTop);
  byId("title").textContent = store.state.title;
  document.title = `${store.state.title}: takealign review`;
  for (const way of ["undo", "redo"]) {
    byId(way).disabled = store.state[way] === null;
    byId(way).title = store.state[way] ?? "";
  }
  byId("tabs").replaceChildren(
    ...VIEWS.map(([name], n) => button(name, String(n + 1), () => show(n), { "aria-current": n === shown && "page" })),
  );
  main.replaceChildren();
  if (available(shown)) VIEWS[shown][1].render(main);
  else main.append(faint(shown < 2 ? "This folder holds no takes. takealign prepare places them." : "This folder holds no current note edits. takealign edit makes them, from a score."));
  // Drawing again must not lose the reader's place.
  main.querySelectorAll(".map, .panes > *").forEach((pane, n) => (pane.scrollTop = scrolled[n] ?? 0));
  main.querySelector(".row[aria-current]")?.scrollIntoView({ block: "nearest" });
  if (document.activeElement === document.body) {
    [...document.querySelectorAll("button")].find((one) => one.textContent === focused)?.focus();
  }
};

byId("undo").onclick = () => post("decide", { undo: true }, "Undone.");
byId("redo").onclick = () => post("decide", { redo: true }, "Redone.");
byId("export").onclick = () => post("export", byId("formats").value.split(","), "Exported.");

addEventListener("keydown", (event) => {
  if (event.target.matches("input, select") || event.altKey) return;
  const key = { "=": "+" }[event.key] ?? (event.key.length === 1 ? event.key.toLowerCase() : event.key);
  if ((event.ctrlKey || event.metaKey) && key !== "z") return;
  const target = key === "z" ? byId(event.shiftKey ? "redo" : "undo") : [...document.querySelectorAll("[data-key]")].find((one) => one.dataset.key === key);
  if (!target) return;
  event.preventDefault();
  target.click();
});
addEventListener("resize", () => store.state && store.render());
addEventListener("unhandledrejection", (event) => {
  player.stop();
  say(event.reason.message, true);
});

function animate() {
  map.tick();
  const text = player.describe();
  if (byId("playing").value !== text) byId("playing").value = text;
  requestAnimationFrame(animate);
}

store.state = await (await ask("state")).json();
show(available(0) ? 0 : 2);
animate();
