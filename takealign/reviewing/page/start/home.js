// The first screen: begin with a folder of recordings, or go back to a project.

import { button, el, faint, tools } from "../dom.js";
import { ask } from "./api.js";
import { baseName, show, waitingFor } from "./frame.js";
import { pick } from "./picker.js";

/** @import { Job, Recent } from "./api.js" */
/** @import { Go } from "./frame.js" */

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/**
 * @param {Recent[]} recent
 * @param {Job | null} job
 * @param {Go} go
 */
export function showHome(recent, job, go) {
  async function begin() {
    const folder = await pick({ title: "Choose the folder of recordings", kind: "folder" });
    if (folder) await go.setup({ inputs: [folder] });
  }

  async function open() {
    const out = await pick({ title: "Open a project", kind: "project" });
    if (out) await go.desk(out);
  }

  /** @param {string} out */
  const forget = (out) =>
    waitingFor("Removing", async () => showHome(await ask("forget", out), job, go));

  /** @param {Recent} project */
  function line({ out, opened_s, gone }) {
    const name = baseName(out);
    return el(
      "li",
      { class: gone ? "gone" : "" },
      el("div", {}, el("b", {}, name), el("span", { class: "faint" }, out)),
      el("span", { class: "faint" }, gone ? "Not found" : WHEN.format(opened_s * 1000)),
      button("Open", null, () => go.desk(out), { disabled: gone }),
      button("Set up", null, () => go.setup({ out }), { disabled: gone }),
      button("×", null, () => forget(out), {
        class: "quiet",
        "aria-label": `Take ${name} off this list`,
        title: "Take it off this list. The folder stays.",
      }),
    );
  }

  const running =
    job?.status === "running" &&
    el(
      "div",
      { class: "card running" },
      el(
        "span",
        {},
        `${baseName(job.draft.out)} is being ${job.draft.watch ? "watched" : "prepared"}.`,
      ),
      button("Show progress", null, () => go.job(job)),
    );
  show(
    "",
    el(
      "div",
      { class: "sheet narrow" },
      el("h2", { class: "lead" }, "Start with a day’s recordings"),
      faint(
        "takealign finds where each take lies in the music, and proposes cuts and fixes. " +
          "Your recordings are never changed, and never leave this computer.",
      ),
      tools(
        button("Choose a folder…", null, begin, { id: "begin", class: "primary large" }),
        button("Open a project…", null, open, { id: "existing", class: "large" }),
      ),
      running || "",
      el("h3", {}, "Recent projects"),
      recent.length
        ? el("ul", { class: "recent" }, ...recent.map(line))
        : faint("The projects that you prepare or open will be listed here."),
    ),
  );
}
