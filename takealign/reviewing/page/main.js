// The frame around the views.

import * as coverage from "./coverage/main.js";
import * as cuts from "./cuts/main.js";
import * as decisions from "./decisions.js";
import { button, byId, el, faint, renew } from "./dom.js";
import { showHelp } from "./keys.js";
import * as mixer from "./mixer.js";
import { showProposal } from "./notes/view.js";
import * as notes from "./notes_frame.js";
import * as player from "./player.js";
import * as rounds from "./rounds/main.js";
import * as score from "./score/main.js";
import { complain, get } from "./server.js";
import * as shape from "./shape/main.js";
import { forgetSamples } from "./sound/samples.js";
import { act, refresh, say, store, travel, unsaved } from "./store.js";
import { arrivals, forgetTiles, lacking } from "./tiles.js";
import * as timeline from "./timeline/main.js";
import { seek } from "./timeline/transport.js";
import { frame, moveCursor, view as timelineView } from "./timeline/view.js";
import { go } from "./views.js";

/**
 * @typedef {object} View
 * @property {HTMLElement} root
 * @property {() => void} render
 * @property {() => void} [redraw]
 * @property {() => void} [tick] For each frame.
 * @property {() => Promise<void>} [look] Asks the server for news, while the view is open.
 * @property {string[][]} [MOUSE] Its gestures, each with what it does.
 */

const PULSE_MS = 500;
/** @type {[string, View][]} */
const VIEWS = [
  ["Timeline", timeline],
  ["Cuts", cuts],
  ["Notes", notes],
  ["Decisions", decisions],
  ["Score", score],
  ["Coverage", coverage],
  ["Rounds", rounds],
  ["Shape", shape],
];
/** @type {View} */
const NO_TAKES = {
  root: faint("This folder holds no takes. Add them under Project."),
  render() {},
};
/** @type {View} */
let shown = timeline;
let [mixing, working, fault, audioKey] = [false, "", "", ""];

/** @type {View[]} */
const WITHOUT_TAKES = [notes, decisions, shape];

const active = () => (store.state.day || WITHOUT_TAKES.includes(shown) ? shown : NO_TAKES);

/** @param {View} view */
function show(view) {
  player.stop();
  // The two keep to the same place in the music.
  if (store.state.day && shown === cuts) moveCursor(cuts.timeShown() ?? timelineView.cursorS, 0.5);
  shown = view;
  store.render();
  view.look?.();
}

/** @param {View} view */
function onTab(view) {
  if (view === cuts && shown === timeline)
    cuts.showCut(timelineView.about.cut ?? "", timelineView.cursorS);
  show(view);
}

go.toCut = (id) => {
  cuts.showCut(id, timelineView.cursorS);
  show(cuts);
};
go.toTimeline = (fromS, toS) => {
  show(timeline);
  frame(fromS, toS);
  seek(fromS);
};
go.toProposal = (id) => {
  showProposal(id);
  show(notes);
};
go.toDecision = (number) => {
  show(decisions);
  decisions.showDecision(number);
};

/** Undo or redo, and show the cut that this has changed. @param {"undo" | "redo"} way */
async function goBack(way) {
  const before = store.state.clips;
  if ((await travel(way)) && !unsaved() && shown === cuts) cuts.showChange(before ?? []);
}

function actions() {
  const { undo, redo, mix } = store.state;
  function toggleMixer() {
    mixing = !mixing;
    store.render();
  }
  return [
    button("Mixer", "x", toggleMixer, { "aria-pressed": String(mixing), disabled: !mix.length }),
    button("Undo", "Ctrl+z", () => goBack("undo"), {
      id: "undo",
      disabled: !undo,
      title: undo ? `Undo: ${undo}` : "Undo",
      "data-does": "Undo",
    }),
    button("Redo", "Ctrl+Shift+z", () => goBack("redo"), {
      id: "redo",
      disabled: !redo,
      title: redo ? `Redo: ${redo}` : "Redo",
      "data-does": "Redo",
    }),
    button("Keys", "?", () => showHelp(active().MOUSE ?? []), { title: "List the keys" }),
  ];
}

function showProgress() {
  const count = unsaved();
  const saving = count
    ? `Saving ${count} ${count > 1 ? "steps" : "step"}`
    : store.refused
      ? `${store.refused} not saved`
      : "All saved";
  byId("saving").textContent = [working && `${working}…`, saving].filter(Boolean).join(" · ");
}

/** Forget the audio that was fetched, if a recording was trimmed or a microphone has come. */
function checkAudio() {
  const { day, mix, rate } = store.state;
  const key = JSON.stringify([day?.lengths, mix.map((strip) => strip.name), rate]);
  if (key === audioKey) return;
  audioKey = key;
  forgetSamples();
  forgetTiles();
}

store.render = () => {
  checkAudio();
  const { title } = store.state;
  const view = active();
  byId("title").textContent = title;
  document.title = `${title}: takealign`;
  const tabs = VIEWS.map(([name, one], n) =>
    button(name, String(n + 1), () => onTab(one), {
      class: "tab",
      "aria-current": one === shown && "page",
    }),
  );
  renew(byId("tabs"), tabs);
  renew(byId("actions"), actions());
  if (!view.root.isConnected) byId("view").replaceChildren(view.root);
  if (!mixing) mixer.root.remove();
  else if (!mixer.root.isConnected) byId("view").after(mixer.root);
  mixer.render();
  view.render();
  showProgress();
};
arrivals.listener = () => active().redraw?.();

byId("export").onclick = () => {
  say("Exporting…");
  act("export", /** @type {HTMLSelectElement} */ (byId("formats")).value.split(","));
};
byId("formats").onchange = () => byId("formats").blur();
byId("close-help").onclick = () => /** @type {HTMLDialogElement} */ (byId("help")).close();
addEventListener("resize", () => store.state && store.render());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => store.render());
addEventListener("unhandledrejection", (event) => complain(event.reason));

function animate() {
  requestAnimationFrame(animate);
  active().tick?.();
  mixer.tick();
  const text = player.describe();
  if (byId("playing").textContent !== text) byId("playing").textContent = text;
  byId("view").ariaBusy = String(lacking() > 0);
}

/** Follow what the server does in the background, and what other commands do to the project. */
async function pulse() {
  let failure = "";
  try {
    const answer = await (
      await get("pulse", shown === notes || shown === rounds ? { notes: 1 } : {})
    ).json();
    [working, failure] = [answer.working, answer.fault];
    await refresh(answer.version);
    await shown.look?.();
  } catch (error) {
    failure = error instanceof Error ? error.message : "";
  }
  if (failure !== fault) say(failure, Boolean(failure));
  fault = failure;
  showProgress();
  setTimeout(pulse, PULSE_MS);
}

byId("view").append(el("p", { class: "faint" }, "Opening…"));
await refresh();
show(store.state.day ? timeline : store.state.proposals ? notes : shape);
animate();
pulse();
