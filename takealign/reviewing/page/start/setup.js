// The screen on which the grouping is checked, and a job is set up.

import { button, el, faint } from "../dom.js";
import { ask } from "./api.js";
import { choices } from "./choices.js";
import { correctionsList, furtherCorrections } from "./corrections.js";
import { baseName, remark, show, waitingFor, wordsOf } from "./frame.js";
import { pick } from "./picker.js";
import { takesTable } from "./takes.js";

/** @import { Corrections, Draft, Grouping, Setup } from "./api.js" */
/** @import { Go } from "./frame.js" */

/**
 * What the parts of the screen can do.
 * @typedef {object} Editor
 * @property {(changes: Draft) => void} choose Note a choice that leaves the takes as they are.
 * @property {(changes: Draft) => void} survey Note one after which they are looked at again.
 * @property {(wanted: Corrections) => void} correct
 * @property {(files: string[], guide: boolean) => void} timeline With no files, takealign chooses.
 * @property {(watch: boolean) => void} run
 * @property {() => void} open
 */

const LOOKING = "Looking at the files";

/**
 * @param {Setup} setup
 * @param {Go} go
 */
export function showSetup(setup, go) {
  const seen = setup.grouping?.corrections;
  /** @param {Draft} changes */
  const renew = async (changes) =>
    showSetup(await ask("setup", { ...setup.draft, ...changes }), go);

  /**
   * @param {Corrections} wanted
   * @param {Draft} changes
   */
  async function save(wanted, changes) {
    try {
      await ask("correct", { draft: { ...setup.draft, ...changes }, seen, wanted });
    } catch (error) {
      // The project can remember a run-through where the recordings' folder cannot.
      const kept = changes.timeline?.length ? " The project will remember your choice." : "";
      const typed = document.querySelector("#pattern");
      await renew(kept ? changes : {});
      if (typed instanceof HTMLInputElement) {
        document.querySelector("#pattern")?.setAttribute("value", typed.value);
      }
      throw new Error(wordsOf(error) + kept);
    }
    await renew(changes);
  }

  /** @type {Editor} */
  const editor = {
    choose(changes) {
      Object.assign(setup.draft, changes);
      draw();
    },
    survey: (changes) => waitingFor(LOOKING, () => renew(changes)),
    correct: (wanted) => waitingFor(LOOKING, () => save(wanted, {})),
    timeline(timeline, guide) {
      const same = JSON.stringify(timeline) === JSON.stringify(seen?.reference);
      if (guide || same || !seen) editor.survey({ timeline, guide });
      else waitingFor(LOOKING, () => save({ ...seen, reference: timeline }, { timeline, guide }));
    },
    run(watch) {
      const score = { ...setup.before, ...setup.draft }.score;
      const draft = { ...setup.draft, watch, fixes: Boolean(setup.draft.fixes && score) };
      waitingFor("Starting", async () => go.job(await ask("run", draft)));
    },
    open: () => go.desk(setup.draft.out),
  };

  const found = setup.grouping
    ? groupingPane(setup, setup.grouping, editor)
    : el("section", {}, faint("This project has no folder of takes. Open the desk, or add one."));

  function draw() {
    const { draft, before } = setup;
    const query = before.exists ? `?${new URLSearchParams({ out: draft.out })}` : "";
    history.replaceState({ draft }, "", `./${query}`);
    show(baseName(draft.out), el("div", { class: "sheet setup" }, found, choices(setup, editor)));
  }
  draw();
}

/**
 * @param {Setup} setup
 * @param {Grouping} grouping
 * @param {Editor} editor
 */
function groupingPane({ draft, before }, grouping, editor) {
  const guided = draft.timeline ? Boolean(draft.guide) : before.guide;
  const again = () => editor.survey({});
  return el(
    "section",
    {},
    el(
      "div",
      { class: "titled" },
      el("h2", {}, "Check the takes"),
      button("Look again", null, again, { id: "again", title: "After adding or renaming files" }),
    ),
    faint(grouping.headline),
    grouping.error ? remark(grouping.too_few ? "warning" : "error", grouping.error) : "",
    grouping.too_few ? faint("If the takes have yet to be recorded, press “Watch”.") : "",
    ...grouping.oddities.map((words) => remark("warning", words)),
    grouping.takes.length ? timelineLine(grouping, guided, draft.inputs[0], editor) : "",
    grouping.takes.length ? takesTable(grouping, guided, editor) : "",
    correctionsList(grouping, editor),
    grouping.takes.length ? furtherCorrections(grouping, before.align_on, editor) : "",
  );
}

/**
 * Say what the takes will be placed against.
 * @param {Grouping} grouping
 * @param {boolean} guided
 * @param {string} from
 * @param {Editor} editor
 */
function timelineLine({ takes, chosen_by, corrections }, guided, from, editor) {
  const names = takes.flatMap((take) => (take.timeline ? [take.name] : [])).join(" + ");
  const words = {
    user: `The ${guided ? "guide" : "run-through"} is “${names}”, as you chose.`,
    name: `The run-through is “${names}”, going by its name.`,
    fit:
      "The run-through will be the take that the others fit best. If none has all the music, " +
      "the takes are joined to each other.",
  }[chosen_by];
  async function chooseGuide() {
    const file = await pick({ title: "Choose a guide", kind: "audio", from });
    if (file) editor.timeline([file], true);
  }
  return el(
    "div",
    { class: "titled against" },
    el("span", { id: "against" }, words),
    chosen_by === "user" || corrections?.reference.length
      ? button("Let takealign choose", null, () => editor.timeline([], false), { class: "link" })
      : button("Use a guide from elsewhere…", null, chooseGuide, { class: "link" }),
  );
}
