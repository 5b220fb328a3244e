// The view of the coverage during a recording.

import { clock, el, faint, renew } from "../dom.js";
import { complain, get } from "../server.js";
import { day, store } from "../store.js";
import { go } from "../views.js";
import { followWatch, watchTools } from "./watch.js";

/**
 * As results/cover.py has them.
 * @typedef {{place: string, from_s: number, to_s: number}} Stretch
 * @typedef {Stretch & {clean: string, why: string}} Lack
 * @typedef {Stretch & {name: string, remark: string, others: number, apart: string[],
 *   tempo: number | null, cents: number | null}} Compared
 * @typedef {{none: Lack[], one: Lack[], takes: Compared[], unheard: string[]}} Cover
 */

const NAMED = 3;
const parts = {
  head: el("div"),
  none: el("section", { id: "none-clean" }),
  one: el("section", { id: "one-clean" }),
  takes: el("section", { id: "compared" }),
};
export const root = el("div", { class: "desk coverage" }, ...Object.values(parts));
/** @type {Cover | null} */
let cover = null;
let asked = 0;

/** Fetch the list, if the state has moved on since it was last asked for. */
async function follow() {
  const { version } = store.state;
  if (version === asked) return;
  asked = version;
  const answer = await (await get("cover", {})).json();
  if (version !== asked) return;
  cover = answer;
  render();
}

/** @type {(value: number, unit: string) => string} */
function signed(value, unit) {
  const whole = Math.round(value);
  return `${whole < 0 ? "−" : whole > 0 ? "+" : ""}${Math.abs(whole)}${unit}`;
}

/** @param {Stretch} stretch */
const visit = (stretch) => () => go.toTimeline(stretch.from_s, stretch.to_s);

/** Draw all the music as a strip, on which what lacks cover is coloured. @param {Cover} cover */
function strip({ none, one }) {
  const total = day().duration_s;
  /** @param {Lack} lack */
  function block(lack) {
    const node = el("button", {
      class: lack.clean ? "ambiguous" : "unsure",
      title: `${lack.place}: ${lack.why}`,
      tabindex: -1, // The lists lead to the same places.
      onclick: visit(lack),
    });
    node.style.left = `${(100 * lack.from_s) / total}%`;
    node.style.width = `${(100 * (lack.to_s - lack.from_s)) / total}%`;
    return node;
  }
  return el("div", { class: "whole-piece" }, [...one, ...none].map(block));
}

/** @param {string[]} names */
function caveat(names) {
  const more = names.length > NAMED ? ` and ${names.length - NAMED} more` : "";
  const words = `Not yet listened to for flaws: ${names.slice(0, NAMED).join(", ")}${more}.`;
  return el("span", { id: "unheard", class: "doubtful" }, `${words} These lists may grow.`);
}

/** @type {(title: string, kind: string, lacks: Lack[], otherwise: string) => Node[]} */
function lackList(title, kind, lacks, otherwise) {
  /** @param {Lack} lack */
  const line = (lack) =>
    el(
      "button",
      { class: `row ${kind}`, onclick: visit(lack) },
      el("span", {}, el("b", {}, lack.place), el("small", {}, lack.why)),
      el("span", {}, lack.clean),
    );
  return [
    el("h2", {}, lacks.length ? `${title} (${lacks.length})` : title),
    el("div", { class: "list" }, lacks.length ? lacks.map(line) : faint(otherwise)),
  ];
}

/** @param {Compared} one */
function takeLine(one) {
  /** @type {(what: string, text: string | false) => Node} */
  const measure = (what, text) =>
    el("span", { class: one.apart.includes(what) ? "number apart" : "number" }, text);
  const where = [one.place, one.remark].filter(Boolean).join(", ");
  return el(
    "button",
    {
      class: "row",
      disabled: !one.place,
      title: one.others > 0 && `Against the median of ${one.others} that play the same music`,
      onclick: visit(one),
    },
    el("span", {}, el("b", {}, one.name), el("small", {}, where)),
    measure("tempo", one.tempo !== null && signed(100 * one.tempo, "%")),
    measure("pitch", one.cents !== null && signed(one.cents, " cents")),
  );
}

/** @type {Cover | null} */
let drawn = null;
const [controls, picture] = [el("div"), el("div")];
parts.head.append(controls, picture);

export function render() {
  follow().catch(complain);
  renew(controls, watchTools(render));
  if (!cover || cover === drawn) return;
  drawn = cover;
  // The page's policy forbids the style attributes that `renew` would copy.
  picture.replaceChildren(
    strip(cover),
    el(
      "div",
      { class: "legend" },
      el("span", { class: "key unsure" }, "no clean take"),
      el("span", { class: "key ambiguous" }, "only one"),
      el("span", { class: "key confident" }, "two or more, or silence"),
      cover.unheard.length > 0 && caveat(cover.unheard),
      el("span", { class: "length" }, clock(day().duration_s, 0)),
    ),
  );
  const yet = cover.unheard.length ? ", as far as is known" : "";
  const covered = `All the music has a clean take${yet}.`;
  renew(parts.none, lackList("No clean take", "unsure", cover.none, covered));
  renew(parts.one, lackList("Only one clean take", "ambiguous", cover.one, `Nowhere${yet}.`));
  renew(
    parts.takes,
    el("h2", {}, "Latest takes", el("span", {}, "tempo and pitch against the others")),
    el("div", { class: "list" }, cover.takes.map(takeLine)),
  );
}

export function tick() {
  followWatch(render);
}
