// The side of the setup screen: the folders, the score, the list, and what to run.

import { button, el, faint, tools } from "../dom.js";
import { baseName, checkbox, remark } from "./frame.js";
import { pick } from "./picker.js";

/** @import { Setup } from "./api.js" */
/** @import { Editor } from "./setup.js" */

/**
 * @param {string} path
 * @param {(HTMLElement | "")[]} buttons
 */
const named = (path, ...buttons) =>
  el(
    "div",
    { class: "named" },
    el("div", {}, el("b", {}, baseName(path)), el("span", { class: "faint" }, path)),
    ...buttons,
  );

/**
 * @param {Setup} setup
 * @param {Editor} editor
 */
function folders({ draft: { inputs, out }, before, warning }, editor) {
  /** @param {string | undefined} replaced */
  async function chooseInput(replaced) {
    const from = replaced ?? inputs[0];
    const folder = await pick({ title: "Choose a folder of recordings", kind: "folder", from });
    if (!folder) return;
    if (!replaced) return editor.survey({ inputs: [...inputs, folder] });
    // What was chosen among the other recordings, or named after them, goes with them.
    const usual = !before.exists && baseName(out).startsWith(`${baseName(replaced)} edit`);
    editor.survey({ inputs: [folder], out: usual ? "" : out, timeline: undefined });
  }

  async function chooseOut() {
    const title = "Choose the output folder";
    const folder = await pick({ title, kind: "folder", from: `${out}/..`, mayBeNew: true });
    if (folder) editor.survey({ out: folder });
  }

  /** @param {string} input */
  const line = (input) =>
    named(
      input,
      inputs.length > 1
        ? button("Remove", null, () => editor.survey({ inputs: inputs.filter((i) => i !== input) }))
        : button("Change…", null, () => chooseInput(input)),
    );
  return [
    el("h4", {}, "Recordings"),
    ...inputs.map(line),
    button("Add a folder…", null, () => chooseInput(undefined), { id: "add", class: "link" }),
    el("h4", {}, before.exists ? "Project" : "Output folder"),
    named(out, button("Change…", null, chooseOut, { id: "out" })),
    warning ? remark("warning", warning) : "",
  ];
}

/**
 * @param {Setup} setup
 * @param {Editor} editor
 */
export function choices(setup, editor) {
  const { draft, before, grouping } = setup;
  const now = { ...before, ...draft };

  /**
   * @param {"score" | "edits"} key
   * @param {string} purpose
   */
  function file(key, purpose) {
    const path = now[key];
    const choose = async () => {
      const kind = key === "score" ? "score" : "list";
      const chosen = await pick({ title: `Choose the ${kind}`, kind, from: draft.inputs[0] });
      if (chosen) editor.choose({ [key]: chosen });
    };
    const empty = el("div", { class: "faint" }, purpose);
    if (path && key === "score" && before.fixes) {
      // The note fixes cannot do without one.
      return named(path, button("Change…", null, choose, { id: key }));
    }
    return path
      ? named(
          path,
          button("Remove", null, () => editor.choose({ [key]: null }), { id: key }),
        )
      : el("div", { class: "named" }, empty, button("Choose…", null, choose, { id: key }));
  }

  /**
   * @param {"auto" | "fixes" | "cut_again"} key
   * @param {boolean} checked
   * @param {string} label
   * @param {string} words
   */
  const option = (key, checked, label, words, disabled = false) =>
    el(
      "label",
      { class: "option" },
      checkbox({ id: key, disabled }, checked, (on) => editor.choose({ [key]: on })),
      el("div", {}, label, el("span", { class: "faint" }, words)),
    );

  const sameComp = now.edits === before.edits && now.auto === before.auto;
  const fixWords = now.score ? "Timing, pitch and balance of single notes." : "This needs a score.";
  return el(
    "aside",
    { class: "card" },
    ...folders(setup, editor),
    el("h4", {}, "Score"),
    file("score", "MIDI or MusicXML, for bar numbers and note fixes"),
    el("h4", {}, "Producer’s list"),
    file("edits", "A table of from, to and take"),
    el("hr"),
    option("auto", now.auto, "Patch flaws automatically", "From clean takes, where there are any."),
    option(
      "fixes",
      before.fixes || Boolean(draft.fixes && now.score),
      "Propose note fixes",
      before.fixes ? "They are kept up to date with the comp." : fixWords,
      before.fixes || !now.score,
    ),
    before.has_comp && sameComp && (now.edits || now.auto)
      ? option(
          "cut_again",
          Boolean(draft.cut_again),
          "Cut again",
          "For late takes, or a list that has changed. Your own decisions stay.",
        )
      : "",
    tools(
      button(before.exists ? "Prepare again" : "Prepare", null, () => editor.run(false), {
        id: "run",
        class: "primary large",
        disabled: !grouping || Boolean(grouping.error),
      }),
      button("Watch", null, () => editor.run(true), {
        id: "watch",
        class: grouping?.too_few ? "primary large" : "large",
        disabled: !grouping || Boolean(grouping.error && !grouping.too_few),
        title: "Prepare, and go on placing each take as soon as it has been recorded",
      }),
      before.exists
        ? button("Open the desk", null, editor.open, { id: "open", class: "large" })
        : "",
    ),
    before.exists ? faint("Your edit is kept, and only new audio is analysed.") : "",
  );
}
