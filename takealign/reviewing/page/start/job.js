// The screen of a job: its steps, its progress and what it has to say.

import { button, el, faint, tools } from "../dom.js";
import { ask } from "./api.js";
import { baseName, fault, remark, show, waitingFor, wordsOf } from "./frame.js";

/** @import { Job } from "./api.js" */
/** @import { Go } from "./frame.js" */

const POLL_MS = 300;
const HEADINGS = {
  running: "Preparing",
  done: "Ready to edit",
  failed: "This could not be finished",
  cancelled: "Cancelled",
};

/** Tell whether a job has come to its watch. @param {Job} job */
const watches = ({ draft, titles, outcomes }) =>
  Boolean(draft.watch) && outcomes.length >= titles.length - 1;

/** @param {Job} job */
function headingOf(job) {
  if (!watches(job) || job.status === "failed") return HEADINGS[job.status];
  return job.status === "running" ? "Watching for new takes" : "Stopped watching";
}

/** @param {Job} job */
function summary(job) {
  const { status, elapsed_s } = job;
  if (watches(job) && status === "running")
    return "Each take is placed once it is closed. Leave takealign’s own window open.";
  if (watches(job) && status !== "failed") return "All that was placed is kept.";
  const whole_s = Math.round(elapsed_s);
  const time = `${Math.floor(whole_s / 60)}:${String(whole_s % 60).padStart(2, "0")}`;
  return {
    running: `${time} so far. You can close this page, but leave takealign’s own window open.`,
    done: `It took ${time}.`,
    failed: "What was finished is kept.",
    cancelled: "What was analysed is kept, so the next run goes on from here.",
  }[status];
}

/**
 * @param {Job} job
 * @param {number} n
 */
function step(job, n) {
  const current = n === job.outcomes.length;
  const state = n < job.outcomes.length ? "done" : current ? job.status : "ahead";
  const count = job.total ? `: ${job.done} of ${job.total}` : "…";
  const words = state === "running" ? job.stage + count : (job.outcomes[n] ?? "");
  // A stage that is complete is followed by work of unknown length.
  const share = job.done < job.total ? { max: job.total, value: job.done } : {};
  return el(
    "li",
    { "data-state": state },
    el("b", {}, job.titles[n]),
    el("span", { class: "faint" }, words),
    state === "running" && !watches(job) && el("progress", { "aria-label": job.stage, ...share }),
  );
}

/**
 * @param {Job} first
 * @param {Go} go
 */
export function showJob(first, go) {
  const { out } = first.draft;
  const heading = el("h2", { class: "lead", "aria-live": "polite" });
  const [lead, steps] = [faint(""), el("ol", { class: "steps" })];
  const [ending, notices] = [el("div"), el("div", { class: "notices" })];
  const screen = el("div", { class: "sheet narrow" }, heading, lead, steps, ending, notices);
  /** @type {WeakMap<HTMLElement, string>} */
  const drawn = new WeakMap();

  /**
   * Draw a part only if it has changed, so that buttons stay pressed and text stays selected.
   * @param {HTMLElement} part
   * @param {unknown} facts
   * @param {() => (HTMLElement | string)[]} children
   */
  function fill(part, facts, children) {
    if (drawn.get(part) !== JSON.stringify(facts)) part.replaceChildren(...children());
    drawn.set(part, JSON.stringify(facts));
  }

  /** @param {Job} job */
  function buttons(job) {
    if (job.status === "running" && watches(job)) {
      const stop = () => waitingFor("Stopping", async () => draw(await ask("cancel", null)));
      return [
        button("Open the desk", null, () => go.desk(out), {
          id: "open",
          class: "primary large",
          disabled: !job.can_open,
          title: !job.can_open && "It opens once the first take is placed",
        }),
        button("Stop watching", null, stop, { id: "cancel", class: "large" }),
      ];
    }
    if (job.status === "running") {
      const cancel = () => waitingFor("Cancelling", async () => draw(await ask("cancel", null)));
      return [button("Cancel", null, cancel, { id: "cancel", class: "large" })];
    }
    const done = job.status === "done";
    const [main, other] = ["primary large", "large"];
    const open = button("Open the desk", null, () => go.desk(out), {
      id: "open",
      class: done ? main : other,
    });
    const back = button("Back to the takes", null, () => go.setup(done ? { out } : job.draft), {
      id: "back",
      class: done ? other : main,
    });
    return done ? [open, back] : job.can_open ? [back, open] : [back];
  }

  /** @param {Job} job */
  function draw(job) {
    screen.dataset.status = job.status;
    lead.textContent = summary(job);
    fill(heading, headingOf(job), () => [headingOf(job)]);
    fill(steps, [job.status, job.outcomes, job.stage, job.done, job.total], () =>
      job.titles.map((_, n) => step(job, n)),
    );
    fill(ending, [job.status, job.can_open, job.trouble, watches(job)], () => [
      job.trouble ? remark("warning", job.trouble) : "",
      job.error ? remark("error", job.error) : "",
      tools(...buttons(job)),
    ]);
    fill(notices, job.notices, () => [
      job.notices.length ? el("h3", {}, watches(job) ? "Notices, latest first" : "Notices") : "",
      ...(watches(job) ? job.notices.toReversed() : job.notices).map(({ text, warning }) =>
        warning ? remark("warning", text) : faint(text),
      ),
    ]);
  }

  async function follow() {
    while (screen.isConnected && screen.dataset.status === "running") {
      const job = await ask("job");
      if (!job || !screen.isConnected || screen.dataset.status !== "running") return;
      // Another tab has begun the next job.
      if (job.draft.out !== out) return showJob(job, go);
      draw(job);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  history.replaceState({ job: true }, "", "./");
  draw(first);
  show(baseName(out), screen);
  follow().catch((error) => fault(wordsOf(error)));
}
