// The view of the marked score.

import { el } from "../dom.js";

export const root = el("div", { class: "column" });

export function render() {}
