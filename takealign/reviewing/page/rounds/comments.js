// The artist's comments: reading them in, hearing each, answering it, and ticking it off.

import { passesByName } from "../comp.js";
import { button, byId, el, faint, row, tools } from "../dom.js";
import * as steps from "../steps.js";
import { act, day, decide, store } from "../store.js";
import * as transport from "../timeline/transport.js";
import { COMP, REFERENCE, select, view } from "../timeline/view.js";
import { go } from "../views.js";
import { hear, pair } from "./compare.js";

/** @import { Remark } from "./types.js" */

const LARGEST_BYTES = 700_000; // The server takes no more.
let chosen = 0;
/** The take that was last heard at the chosen comment. */
let offered = "";

/** The version that the next comments are timed against, if it is not the latest. */
let against = "";

const heardVersion = () => against || store.state.versions.at(-1);

/** @type {(content: Blob, file: string) => Promise<boolean>} */
async function read(content, file) {
  if (content.size > LARGEST_BYTES)
    throw new Error(`${file} is too large for comments. Paste its text.`);
  const bytes = new Uint8Array(await content.arrayBuffer());
  const comments = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return act("version", { name: heardVersion(), comments, file });
}

async function readPasted() {
  const area = /** @type {HTMLTextAreaElement} */ (byId("pasted"));
  if (await read(new Blob([area.value]), "Pasted text")) area.value = "";
}

/** @param {Event} event */
async function readFile({ currentTarget: input }) {
  const file = input instanceof HTMLInputElement && input.files?.[0];
  if (!file) return;
  await read(file, file.name);
  input.value = "";
}

/** @param {Event} event */
function chooseVersion({ currentTarget }) {
  const { value } = /** @type {HTMLSelectElement} */ (currentTarget);
  against = value === store.state.versions.at(-1) ? "" : value;
  store.render();
}

export function reading() {
  const version = heardVersion();
  if (!version) return [];
  return [
    el("h2", {}, "Read the artist's comments"),
    tools(
      el(
        "label",
        { id: `of-${store.state.versions.length}` }, // A new list forgets the old choice.
        "Timed against ",
        el(
          "select",
          { id: "against", onchange: chooseVersion },
          store.state.versions.map((name) =>
            el("option", { value: name, selected: name === version }, name),
          ),
        ),
      ),
    ),
    el("textarea", {
      id: "pasted",
      rows: 5,
      placeholder: "2:31 cello flat",
      "aria-label": "Comments to read",
    }),
    tools(
      button("Read them", null, readPasted),
      button("Open a file", null, () => byId("comments-file").click()),
      el("input", { id: "comments-file", type: "file", hidden: true, onchange: readFile }),
    ),
  ];
}

/** @param {Remark} remark */
function choose({ number, version, span_s }) {
  [chosen, offered] = [number, ""];
  if (span_s) {
    Object.assign(pair, { a: version, heard: "a" });
    view.cursorS = span_s[0];
    hear(version, span_s);
  }
  store.render();
}

/** @param {Remark} remark */
function tick({ number, done }) {
  decide({ done: { [number]: !done } }, (state) => ({
    ...state,
    comments: state.comments.map((one) => (one.number === number ? { ...one, done: !done } : one)),
  }));
}

/** @type {(remark: Remark, spanS: [number, number]) => HTMLElement[]} */
function answers({ offers, playing }, spanS) {
  /** @param {string} name */
  function listen(name) {
    offered = name;
    transport.hear(name, ...spanS);
  }
  function use() {
    steps.use(passesByName(day()).has(offered) ? offered : REFERENCE, spanS);
    offered = "";
    transport.hear(COMP, ...spanS);
  }
  function showInTimeline() {
    select(spanS);
    go.toTimeline(...spanS);
  }
  const next = offers[(offers.findIndex((one) => one.name === offered) + 1) % offers.length];
  return [
    faint(
      `The comp plays ${playing.join(" and ") || "nothing"} there now. ${offers.length ? "" : "No other take covers it."}`,
    ),
    tools(
      button("Hear another take", "t", () => listen(next.name), { disabled: !next }),
      button(offered ? `Use ${offered}` : "Use it", "u", use, { disabled: !offered }),
      button("Show in the timeline", "Enter", showInTimeline),
    ),
    el(
      "div",
      { class: "offers" },
      offers.map(({ name, remark }) => row(name, remark, name === offered, () => listen(name))),
    ),
  ];
}

export function comments() {
  const all = store.state.comments;
  const at = all.findIndex((one) => one.number === chosen);
  const own = all[at];
  const open = all.filter((one) => !one.done).length;
  /** @param {Remark} one */
  const line = (one) =>
    row(
      [el("b", {}, `${one.done ? "☑" : "☐"} ${one.heard} `), one.words],
      [one.bars, one.version].filter(Boolean).join(" · "),
      one === own,
      () => choose(one),
    );
  return [
    el("h2", {}, all.length ? `Comments: ${open} open, of ${all.length}` : "Comments"),
    tools(
      button("Next", "j", () => choose(all[at + 1]), {
        disabled: !all[at + 1],
        title: "Next comment",
      }),
      button("Previous", "k", () => choose(all[at - 1]), {
        disabled: at < 1,
        title: "Previous comment",
      }),
      button(own?.done ? "Open it again" : "Tick it off", "d", () => tick(own), { disabled: !own }),
    ),
    el(
      "div",
      { class: "list", id: "comments" },
      all.length ? all.map(line) : faint("There are none yet."),
    ),
    own &&
      el(
        "div",
        { class: "details" },
        el("h2", {}, own.words),
        own.span_s ? answers(own, own.span_s) : faint("Its place is no longer in the session."),
      ),
  ];
}
