// The versions: naming one, going back to one, and what differs between two.

import { button, el, faint, field, row, tools } from "../dom.js";
import { complain, get } from "../server.js";
import { act, say, store, unsaved } from "../store.js";
import { hear, NOW, nameOf, pair, titleOf } from "./compare.js";

/** @import { Difference } from "./types.js" */

/** @type {{key: string, list: Difference[] | null, chosen: number}} */
const changes = { key: "", list: null, chosen: -1 };

/** @param {string} name */
function keep(name) {
  say("Writing the listening copies…");
  act("version", { name });
}

/** @param {string} name */
function line(name) {
  /** @param {"a" | "b"} side */
  function choice(side) {
    function choose() {
      pair[side] = name;
      store.render();
    }
    const label = `Compare ${titleOf(name)} as ${side.toUpperCase()}`;
    return button(side.toUpperCase(), null, choose, {
      "aria-pressed": String(nameOf(side) === name),
      "aria-label": label,
    });
  }
  const back =
    name &&
    button("Go back", null, () => act("version", { name, go_back: true }), {
      "aria-label": `Go back to ${name}`,
    });
  return el(
    "div",
    { class: "version" },
    choice("a"),
    choice("b"),
    el("span", {}, titleOf(name)),
    back,
  );
}

export function versions() {
  const { clips, versions: names } = store.state;
  return [
    el("h2", {}, "Versions"),
    faint(
      clips
        ? "Naming the edit keeps it, and writes an MP3 of each work for the artist."
        : "There is no comp to keep yet.",
    ),
    tools(
      field(
        "Name it",
        { id: "version-name", placeholder: "First edit", maxlength: 60, disabled: !clips },
        keep,
      ),
    ),
    [NOW, ...names.toReversed()].map(line),
  ];
}

/** Fetch the differences, if the two versions or the edit have changed. */
async function renewChanges() {
  const query = { old: nameOf("a"), new: nameOf("b") };
  const key = JSON.stringify([query, store.state.version]);
  if (key === changes.key || unsaved()) return;
  Object.assign(changes, { key, list: null, chosen: -1 });
  const list = await (await get("changes", query)).json();
  if (key !== changes.key) return;
  changes.list = list;
  store.render();
}

export function differences() {
  const [old, newer] = [nameOf("a"), nameOf("b")];
  if (old === newer) return [el("h2", {}, "Changes"), faint("Choose two versions as A and B.")];
  renewChanges().catch(complain);
  /** @type {(one: Difference, n: number) => HTMLElement} */
  const change = ({ words, span_s, heard, bars }, n) =>
    row([el("b", {}, `${heard || "Throughout"} `), words], bars, n === changes.chosen, () => {
      changes.chosen = n;
      hear(nameOf(pair.heard), span_s);
      store.render();
    });
  const href = `changes?${new URLSearchParams({ old, new: newer, text: "1" })}`;
  const stale = store.state.notes_stale && !(old && newer);
  return [
    el("h2", {}, `Changes from ${titleOf(old)} to ${newer || "the present edit"}`),
    tools(
      el(
        "a",
        { href, download: `changes since ${titleOf(old)}.txt` },
        "Save as text, to send back",
      ),
    ),
    stale && faint("The note edits are being worked out, and may not be listed yet."),
    el(
      "div",
      { class: "list", id: "changes" },
      changes.list?.length ? changes.list.map(change) : faint(changes.list ? "Nothing." : "…"),
    ),
  ];
}
