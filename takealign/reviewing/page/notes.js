// The spelling checker: one proposal at a time.

import { button, clamp, el, faint, row, tools } from "./dom.js";
import * as player from "./player.js";
import { decide, picture, store } from "./store.js";

const AROUND_S = 1,
  LONGEST_S = 8,
  NUDGE_S = 0.01;
const STATES = { applied: "● applied", open: "○ open", rejected: "× rejected", reported: "▼ slip" };
const overview = el("div", { class: "map" }),
  plot = el("div", { class: "plot" });
let chosen = 0,
  chosenId,
  inMix = false,
  drawing = 0;

function choose(n) {
  chosenId = store.state.proposals[clamp(n, 0, store.state.proposals.length - 1)].id;
  player.stop();
  store.render();
}

function hear(when) {
  const { start_s, end_s, kind } = store.state.proposals[chosen];
  const until =
    kind === "gain" ? start_s + LONGEST_S : Math.min(end_s + AROUND_S, start_s + LONGEST_S);
  const label = `${when === "after" ? "After" : "Before"}, ${inMix ? "in the mix" : "alone"}`;
  player.play({
    sound: `${when}:${chosen}:${inMix ? "mix" : ""}`,
    label,
    from: start_s - AROUND_S,
    until,
  });
}

async function judge(verdict) {
  const { proposals } = store.state,
    following = proposals[chosen + 1]?.id;
  if (!(await decide({ [verdict]: [proposals[chosen].id] }))) return;
  chosenId = following ?? chosenId;
  store.render();
}

const moveOnset = (onset, seconds) =>
  decide({
    onsets: [
      [
        store.state.proposals[chosen].track,
        Number(onset.dataset.note),
        Math.max(Number(onset.dataset.onset) + seconds, 0),
      ],
    ],
  });

plot.addEventListener("pointerdown", (down) => {
  const onset = down.target.closest(".onset"),
    svg = plot.firstChild,
    listening = new AbortController();
  if (!onset) return;
  const [from, to] = svg.dataset.span.split(" ").map(Number);
  addEventListener(
    "pointermove",
    (event) => onset.setAttribute("transform", `translate(${event.clientX - down.clientX})`),
    listening,
  );
  addEventListener(
    "pointerup",
    async (event) => {
      listening.abort();
      const pixels = event.clientX - down.clientX;
      if (Math.abs(pixels) > 1)
        await moveOnset(onset, (pixels * (to - from)) / (svg.clientWidth - store.state.left - 8));
      onset.removeAttribute("transform");
    },
    listening,
  );
});

overview.addEventListener("click", (event) => {
  const sign = event.target.closest("[data-proposal]");
  if (sign) choose(Number(sign.dataset.proposal));
});

function details(proposal) {
  const fixed = proposal.kind === "slip",
    silent = fixed || proposal.kind === "patch";
  const nudge = (sign) => () => moveOnset(plot.querySelector(".onset.own"), sign * NUDGE_S);
  const change =
    proposal.unit &&
    `Change: ${proposal.size > 0 ? "+" : ""}${Math.round(proposal.size)} ${proposal.unit}, shown dashed. `;
  const sure = `${Math.min(Math.round(100 * proposal.confidence), 99)}% sure. `;
  return [
    el("h2", {}, proposal.reason),
    faint(
      fixed
        ? "A slip is reported, and never bent into shape."
        : change + sure + (proposal.warning && `It ${proposal.warning}.`),
    ),
    tools(
      button("Before", "b", () => hear("before")),
      button("After", "a", () => hear("after"), { disabled: silent }),
      button(
        "In the mix",
        "m",
        () => {
          inMix = !inMix;
          store.render();
        },
        { "aria-pressed": String(inMix) },
      ),
      button("Accept", "y", () => judge("accept"), { disabled: fixed, class: "primary" }),
      button("Reject", "n", () => judge("reject"), { disabled: fixed }),
      button("Onset earlier", "[", nudge(-1), { disabled: proposal.note === null }),
      button("Later", "]", nudge(1), { disabled: proposal.note === null }),
    ),
    plot,
  ];
}

export async function render(main) {
  const { proposals } = store.state,
    mine = ++drawing;
  const known = proposals.findIndex((proposal) => proposal.id === chosenId);
  chosen = known >= 0 ? known : clamp(chosen, 0, Math.max(proposals.length - 1, 0));
  const waiting = proposals.filter((p) => p.state === "open" && p.kind !== "patch").length;
  main.append(
    tools(
      button("Next", "j", () => choose(chosen + 1), { disabled: chosen + 1 >= proposals.length }),
      button("Previous", "k", () => choose(chosen - 1), { disabled: !chosen }),
      button("Stop", " ", player.stop),
      button("Accept all", null, () => decide({ accept: ["all"] }), { disabled: !waiting }),
      el(
        "span",
        { class: "faint" },
        `${proposals.filter((p) => p.accepted).length} applied, ${waiting} open`,
      ),
    ),
    overview,
    el(
      "div",
      { class: "panes notes" },
      el(
        "div",
        {},
        proposals.map((p, n) => row(p.reason, STATES[p.state], n === chosen, () => choose(n))),
      ),
      el(
        "div",
        {},
        proposals.length ? details(proposals[chosen]) : faint("There is nothing to propose."),
      ),
    ),
  );
  const whole = await picture("notes", { width: Math.max(overview.clientWidth, 300) });
  if (mine !== drawing) return;
  whole.querySelector(`[data-proposal="${chosen}"]`)?.classList.add("selected");
  overview.replaceChildren(whole);
  const near = proposals.length
    ? await picture("note", { proposal: chosen, width: Math.max(plot.clientWidth, 300) })
    : "";
  if (mine === drawing) plot.replaceChildren(near);
}
