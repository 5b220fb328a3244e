// The table of takes, in which files are ticked and regrouped.

import { button, clock, el } from "../dom.js";
import { checkbox, keepingFocus } from "./frame.js";
import { apart, endToEnd, leftOut, together } from "./regroup.js";

/** @import { Grouping, Take } from "./api.js" */
/** @import { Editor } from "./setup.js" */

/**
 * @param {Grouping} grouping
 * @param {boolean} guided Whether the timeline is a guide's.
 * @param {Editor} editor
 */
export function takesTable({ takes, corrections: said }, guided, editor) {
  /** @type {Set<string>} */
  const ticked = new Set();
  /** @type {Set<Take>} */
  const unfolded = new Set();
  const bar = el("div", { class: "tools regroup" });
  const body = el("tbody");

  /**
   * @param {string} id
   * @param {string} label
   * @param {string[]} files
   */
  function tick(id, label, files) {
    const count = files.filter((file) => ticked.has(file)).length;
    const box = checkbox({ id, "aria-label": label }, count === files.length, (on) => {
      for (const file of files) on ? ticked.add(file) : ticked.delete(file);
      draw();
    });
    box.indeterminate = count > 0 && count < files.length;
    return box;
  }

  /**
   * @param {Take} take
   * @param {number} n
   */
  function rows(take, n) {
    const open = unfolded.has(take);
    const fold = () => {
      open ? unfolded.delete(take) : unfolded.add(take);
      draw();
    };
    const count = `${take.files.length} ${take.files.length > 1 ? "files" : "file"}`;
    const role = take.timeline && el("span", { class: "role" }, guided ? "Guide" : "Run-through");
    const head = el(
      "tr",
      { class: "take" },
      el(
        "td",
        {},
        el("label", {}, tick(`take-${n}`, take.name, take.files), take.name, role || ""),
      ),
      el("td", { class: "number" }, take.duration_s ? clock(take.duration_s) : ""),
      el("td", { class: take.problem ? "bad" : "" }, take.problem ?? take.microphones.join(", ")),
      el(
        "td",
        { class: "number" },
        button(count, null, fold, { id: `fold-${n}`, class: "quiet", "aria-expanded": `${open}` }),
      ),
    );
    const files = (open ? take.files : []).map((file, m) =>
      el(
        "tr",
        { class: "file" },
        el("td", { colspan: "4" }, el("label", {}, tick(`file-${n}-${m}`, file, [file]), file)),
      ),
    );
    return [head, ...files];
  }

  function actions() {
    if (!said) return [];
    const chosen = takes.filter((take) => take.files.some((file) => ticked.has(file)));
    const files = chosen.flatMap((take) => take.files.filter((file) => ticked.has(file)));
    const firsts = chosen.map((take) => take.files[0]);
    const readable = chosen.length > 0 && chosen.every((take) => !take.problem);
    const several = readable && files.length > 1;
    /** @type {[string, string, boolean, () => void][]} */
    const offered = [
      [
        "Run-through",
        "The takes are placed against it. Tick several to lay them end to end.",
        readable,
        () => editor.timeline(firsts, false),
      ],
      [
        "Guide",
        "It gives the timeline, and never sounds in the comp.",
        readable && chosen.length === 1,
        () => editor.timeline(firsts, true),
      ],
      [
        "One take",
        "These files were recorded at the same time.",
        several,
        () => editor.correct(together(said, files, chosen)),
      ],
      [
        "End to end",
        "These were recorded one after the other, without a gap.",
        several,
        () => editor.correct(endToEnd(said, files, chosen)),
      ],
      [
        "Separate takes",
        "Each of these files is a take of its own.",
        readable && chosen.some((take) => take.files.length > 1),
        () => editor.correct(apart(said, files)),
      ],
      [
        "Leave out",
        "These files are not used. They stay where they are.",
        files.length > 0,
        () => editor.correct(leftOut(said, files)),
      ],
    ];
    const count = `${files.length} ${files.length > 1 ? "files" : "file"} ticked`;
    return [
      ...offered.map(([label, title, on, act]) =>
        button(label, null, act, { title, disabled: !on }),
      ),
      el("span", { class: "faint" }, files.length ? count : "Tick to correct"),
    ];
  }

  function draw() {
    keepingFocus(() => {
      bar.replaceChildren(...actions());
      body.replaceChildren(...takes.flatMap(rows));
    });
  }

  draw();
  const titles = ["Take", "Length", "Microphones", "Files"].map((title, n) =>
    el("th", { class: n % 2 ? "number" : "" }, title),
  );
  const table = el("table", { class: "found" }, el("thead", {}, el("tr", {}, ...titles)), body);
  return el("div", {}, bar, table);
}
