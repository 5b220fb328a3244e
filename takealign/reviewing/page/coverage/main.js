// The view of the coverage during a recording.

import { el } from "../dom.js";

export const root = el("div", { class: "column" });

export function render() {}
