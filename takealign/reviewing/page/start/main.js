// The start page: which screen is shown. A reload comes back to the same one.

import { ask } from "./api.js";
import { waitingFor } from "./frame.js";
import { showHome } from "./home.js";
import { showJob } from "./job.js";
import { showSetup } from "./setup.js";

/** Give the next screen an entry of its own, so that the browser's Back leads to the first one. */
function leaveHome() {
  if (!history.state && !location.search) history.pushState({}, "");
}

/** @type {import("./frame.js").Go} */
const go = {
  async home() {
    showHome(await ask("recent"), await ask("job"), go);
  },
  setup: (draft) =>
    waitingFor("Looking at the files", async () => {
      const setup = await ask("setup", draft);
      leaveHome();
      showSetup(setup, go);
    }),
  job(job) {
    leaveHome();
    showJob(job, go);
  },
  desk: (out) =>
    waitingFor("Opening the desk", async () => location.assign(await ask("open", out))),
};

async function resume() {
  const out = new URLSearchParams(location.search).get("out");
  const draft = history.state?.draft ?? (out && { out });
  const job = await ask("job");
  const busy = job?.status === "running" && job.draft.out === draft?.out;
  if (job && (busy || history.state?.job)) return showJob(job, go);
  if (!draft) return go.home();
  try {
    showSetup(await ask("setup", draft), go);
  } catch (error) {
    await go.home();
    throw error;
  }
}

const arrive = () => waitingFor("Loading", resume);
addEventListener("popstate", arrive);
addEventListener("pageshow", arrive);
// Following a link to the address that is shown would only reload, and so keep the screen.
document.querySelector("h1 a")?.addEventListener("click", (event) => {
  event.preventDefault();
  if (history.state || location.search) history.pushState(null, "", "./");
  arrive();
});
