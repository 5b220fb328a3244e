// The fields and keys that set how far the chosen note is changed.

import { button, el } from "../dom.js";
import { store } from "../store.js";
import { ASPECTS, about, amountOf, carriedMs, changeOf, signed } from "./changes.js";
import { nudge, setAmount } from "./deciding.js";
import { players } from "./players.js";
import { chosenNote } from "./selection.js";

/** @import { Aspect, Picked } from "./types.js" */

/** @type {[Aspect, string, string, string, string][]} With a label and a key for each way. */
const NUDGES = [
  ["pitch", "Flatter", "q", "Sharper", "w"],
  ["timing", "Earlier", "e", "Later", "r"],
  ["level", "Softer", "d", "Louder", "f"],
];

/** @type {{picked: Picked, aspect: Aspect} | null} What is being typed, and for which note. */
let draft = null;
/** @type {HTMLInputElement | null} Drawing the page again takes its focus, which is given back. */
let focused = null;

// They outlive each drawing of the page, so that an answer from the server spoils no typing.
const fields = { pitch: fieldFor("pitch"), timing: fieldFor("timing"), level: fieldFor("level") };

/** @param {Aspect} aspect */
function fieldFor(aspect) {
  const field = el("input", { id: `note-${aspect}`, type: "number", step: "any" });
  const begin = () => {
    const picked = chosenNote();
    if (draft?.aspect !== aspect) draft = picked ? { picked, aspect } : null;
  };
  field.addEventListener("input", begin);
  field.addEventListener("focus", () => {
    if (focused !== field) field.select();
    focused = field;
  });
  field.addEventListener("blur", () =>
    setTimeout(() => {
      if (document.activeElement === field) return;
      if (focused === field) focused = null;
    }),
  );
  field.addEventListener("keydown", (event) => {
    if (event.key === "Tab") commit();
    if (event.key !== "Enter" && event.key !== "Escape") return;
    if (event.key === "Escape") draft = null;
    // The keys then work again.
    focused = null;
    field.blur();
    if (draft) commit();
    else store.render();
  });
  return field;
}

function commit() {
  if (!draft) return;
  const { picked, aspect } = draft;
  const field = fields[aspect];
  draft = null;
  setAmount(picked, aspect, field.validity.badInput ? Number.NaN : Number(field.value));
}

// At the click, since the page must not be drawn anew between a button's press and its release.
addEventListener(
  "click",
  (event) => draft && event.target !== fields[draft.aspect] && commit(),
  true,
);
addEventListener("pointerdown", ({ target }) => {
  if (target !== focused) focused = null;
});
addEventListener(
  "pointerup",
  (event) => event.target instanceof HTMLCanvasElement && commit(),
  true,
);

/**
 * @param {Picked | undefined} picked
 * @param {Aspect} aspect
 */
function remarkOn(picked, aspect) {
  if (!picked) return "";
  if (picked.note.refusals[aspect]) return "cannot be changed";
  const one = about(picked.track, picked.n).find((each) => each.kind === aspect);
  const proposed = one?.set_by_user ? one.proposed_size : one?.size;
  const carried = aspect === "timing" && carriedMs(picked.track, picked.n);
  if (carried) return `carried ${signed(carried, "ms")}`;
  if (!one) return "as played";
  if (one.state === "open") return "proposed";
  if (one.accepted && !one.set_by_user) return "as proposed";
  return proposed == null ? "set by you" : `${signed(proposed, one.unit)} proposed`;
}

/** Builds the controls of each aspect of the chosen note. */
export function amountControls() {
  const picked = chosenNote();
  return NUDGES.map(([aspect, less, lessKey, more, moreKey]) => {
    const [field, { label, unit }] = [fields[aspect], ASPECTS[aspect]];
    const change = picked && changeOf(picked.track, picked.n, aspect);
    const refusal = picked?.note.refusals[aspect];
    const disabled = !picked || Boolean(refusal);
    const [min, max] = players.bounds[aspect].map(String);
    Object.assign(field, { disabled, min, max });
    const value = disabled ? "" : String(amountOf(picked.track, picked.n, aspect));
    if (draft?.aspect !== aspect && field.value !== value) field.value = value;
    const by = (/** @type {1 | -1} */ way) => () => picked && nudge(picked, aspect, way);
    return el(
      "div",
      {
        class: "notes-amount",
        "data-state": change?.state,
        title: refusal && `This note ${refusal}`,
      },
      el("label", { for: field.id }, el("b", {}, label), ` in ${unit}`),
      el("span", { class: "faint" }, remarkOn(picked, aspect)),
      el(
        "div",
        {},
        button(less, lessKey, by(-1), { disabled }),
        field,
        button(more, moreKey, by(1), { disabled }),
      ),
    );
  });
}

/** Gives the focus back to the field that had it before the page was drawn again. */
export function keepFocus() {
  focused?.focus();
}
