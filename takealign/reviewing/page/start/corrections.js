// The corrections that takealign.toml holds, and the ones that are typed.

import { button, el, faint } from "../dom.js";
import { checkbox, form } from "./frame.js";

/** @import { Corrections, Grouping } from "./api.js" */
/** @import { Editor } from "./setup.js" */

/**
 * Word each correction, with what the file would say without it.
 * @param {Corrections} said
 * @returns {{label: string, words: string, without: Corrections}[]}
 */
function each(said) {
  /**
   * @param {"pattern" | "ignore" | "align_on"} key
   * @param {string} label
   */
  const names = (key, label) =>
    said[key].map((words) => ({
      label,
      words,
      without: { ...said, [key]: said[key].filter((other) => other !== words) },
    }));
  /**
   * @param {"groups" | "follow"} key
   * @param {string} label
   */
  const takes = (key, label) =>
    Object.entries(said[key]).map(([name, files]) => {
      const { [name]: _, ...rest } = said[key];
      return { label, words: `${name}: ${files.join(", ")}`, without: { ...said, [key]: rest } };
    });
  return [
    ...names("pattern", "Pattern"),
    ...takes("groups", "One take"),
    ...takes("follow", "End to end"),
    ...names("ignore", "Left out"),
    ...names("align_on", "Placed by"),
  ];
}

/**
 * @param {Grouping} grouping
 * @param {Editor} editor
 */
export function correctionsList({ corrections: said, file }, editor) {
  const lines = (said ? each(said) : []).map(({ label, words, without }) =>
    el(
      "li",
      {},
      el("span", { class: "faint" }, label),
      el("div", {}, words),
      button("Remove", null, () => editor.correct(without), { "aria-label": `Remove ${words}` }),
    ),
  );
  if (!lines.length) return "";
  return el(
    "div",
    {},
    el("h3", {}, "Your corrections"),
    el("ul", { class: "corrections" }, ...lines),
    faint(`They are saved in ${file}.`),
  );
}

/**
 * @param {Grouping} grouping
 * @param {string[]} overruling Microphones that the project was given at the command line.
 * @param {Editor} editor
 */
export function furtherCorrections({ corrections: said, microphones, error }, overruling, editor) {
  if (!said) return "";
  const pattern = el("input", { id: "pattern", placeholder: "{mic}_{take}", spellcheck: "false" });
  const addPattern = () => {
    const typed = pattern.value.trim();
    if (typed) editor.correct({ ...said, pattern: [...said.pattern, typed] });
  };
  const boxes = microphones.map((name) => {
    const others = said.align_on.filter((other) => other !== name);
    const box = checkbox({}, said.align_on.includes(name), (on) =>
      editor.correct({ ...said, align_on: on ? [...others, name] : others }),
    );
    return el("label", {}, box, name);
  });
  const listening = overruling.length
    ? [faint(`This project places the takes by ${overruling.join(", ")}, as --align-on said.`)]
    : [
        el("h4", {}, "Microphones to place the takes by"),
        el("div", { class: "tools boxes" }, ...boxes),
        faint("With none ticked, all that hear the music are used."),
      ];
  const open = Boolean(error) || Boolean(document.querySelector("#further[open]"));
  return el(
    "details",
    { id: "further", open },
    el("summary", {}, "Name patterns and microphones"),
    el("h4", {}, el("label", { for: "pattern" }, "How the files are named")),
    form(addPattern, pattern, el("button", {}, "Add pattern")),
    faint("Use {take}, {mic} and {part}, * for anything else, and / for a folder."),
    ...(microphones.length > 1 ? listening : []),
  );
}
