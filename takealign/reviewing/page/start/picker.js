// The dialog in which a folder or a file is chosen.

import { button, el, faint } from "../dom.js";
import { ask } from "./api.js";
import { form, remark, wordsOf } from "./frame.js";

/** @import { Entry, Kind, Listing } from "./api.js" */

const KINDS = { folder: "", project: "Project", audio: "Audio", score: "Score", list: "List" };

/** @param {Entry} entry */
const isFolder = (entry) => entry.kind === "folder" || entry.kind === "project";

/**
 * Let the user choose something of one kind. Gives its path, or null if they cancel.
 * @param {object} request
 * @param {string} request.title
 * @param {Kind} request.kind
 * @param {string} [request.from] Where to begin. Failing that, in the folder above, or at home.
 * @param {boolean} [request.mayBeNew] Whether a folder can be named that is not there yet.
 * @returns {Promise<string | null>}
 */
export function pick({ title, kind, from, mayBeNew }) {
  const wantsFolder = kind === "folder" || kind === "project";
  /** @type {Entry | undefined} */
  let here;
  /** @type {string | null} */
  let chosen = null;
  let visits = 0;

  const typed = el("input", { id: "path", "aria-label": "Path", spellcheck: "false" });
  const fresh = el("input", { id: "new-folder", placeholder: "Optional" });
  const places = el("nav", { "aria-label": "Places" });
  const trail = el("nav", { class: "trail", "aria-label": "Folders above" });
  const entries = el("div", { class: "entries" });
  const problem = el("div", { role: "alert" });
  const choose = button("Choose this folder", null, chooseHere, { id: "choose", class: "primary" });
  /** @type {HTMLDialogElement} */
  const dialog = el(
    "dialog",
    { class: "picker", "aria-label": title },
    el("h2", {}, title),
    form(() => visit(typed.value), typed, el("button", {}, "Go")),
    problem,
    el("div", { class: "browser" }, places, el("div", {}, trail, entries)),
    el(
      "div",
      { class: "tools closing" },
      mayBeNew ? el("label", {}, "New folder in it", fresh) : "",
      button("Cancel", null, () => dialog.close()),
      wantsFolder ? choose : "",
    ),
  );

  /** @param {string} path */
  function finish(path) {
    chosen = path;
    dialog.close();
  }

  async function chooseHere() {
    // A path that was typed counts, also if Go was not pressed.
    if (typed.value !== here?.path && !(await visit(typed.value))) {
      if (mayBeNew && typed.value.trim()) finish(typed.value);
    } else if (here && (kind === "folder" || here.kind === kind)) {
      finish(fresh.value.trim() ? `${here.path}/${fresh.value.trim()}` : here.path);
    } else {
      const words = "This folder holds no project. Choose one that is marked Project.";
      problem.replaceChildren(remark("error", words));
    }
  }

  /** @param {Entry} entry */
  function line(entry) {
    const taken = entry.kind === kind && kind !== "folder";
    const node = button(entry.name, null, () => (taken ? finish : visit)(entry.path), {
      class: isFolder(entry) ? "entry folder" : "entry",
      disabled: !taken && !isFolder(entry),
    });
    node.append(el("span", { class: "faint" }, KINDS[entry.kind]));
    return node;
  }

  /** @param {Listing} listing */
  function draw(listing) {
    here = listing.trail.at(-1);
    typed.value = here?.path ?? "";
    const shown = listing.entries.filter((e) => wantsFolder || isFolder(e) || e.kind === kind);
    const hadFocus = document.activeElement?.closest(".entries, .trail");
    trail.replaceChildren(...listing.trail.map((e) => button(e.name, null, () => visit(e.path))));
    entries.replaceChildren(
      ...shown.map(line),
      shown.length ? "" : faint(`No folder or ${wantsFolder ? "usable" : kind} file is here.`),
      listing.more ? faint(`${listing.more} more are not shown. Type the path.`) : "",
    );
    entries.scrollTop = 0;
    if (hadFocus) (entries.querySelector("button") ?? typed).focus();
  }

  /**
   * Go to a folder, or take a file whose path was typed. Tells whether it was there.
   * @param {string} path
   */
  async function visit(path) {
    const own = ++visits;
    try {
      const listing = await ask("folder", path);
      if (own !== visits) return false;
      problem.replaceChildren();
      const named = listing.entries.find((entry) => entry.path === listing.file);
      if (named?.kind === kind) finish(named.path);
      else draw(listing);
      return true;
    } catch (error) {
      if (own === visits) problem.replaceChildren(remark("error", wordsOf(error)));
      return false;
    }
  }

  async function begin() {
    const found = await ask("places").catch(() => []);
    places.append(...found.map((place) => button(place.name, null, () => visit(place.path))));
    for (const path of [from, from && `${from}/..`, ...found.map((place) => place.path)]) {
      const listing = path && (await ask("folder", path).catch(() => null));
      if (listing) return draw(listing);
    }
    await visit("/");
  }

  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(chosen);
    });
    begin().then(() => {
      document.body.append(dialog);
      dialog.showModal();
      typed.select();
    });
  });
}
