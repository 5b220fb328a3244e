// The take map, with its zoom, playhead and chosen pass. Two views share it.

import { button, clamp, el, setAll, shape } from "./dom.js";
import * as player from "./player.js";
import { picture, store } from "./store.js";

export const view = { from: 0, to: null, cursor: 0, pass: -1, cut: -1, range: null };
export const holder = el("div", { class: "map" });
const playhead = shape("line", { class: "playhead", y1: 0, y2: "100%" });
const range = shape("rect", { class: "range", y: 0, height: "100%" });
let width = 1000, drawing = 0, following = false, handlers = {};

const span = () => view.to - view.from;
const x = (time) => store.state.left + clamp((time - view.from) / span(), 0, 1) * (width - store.state.left - 8);

function timeAt(event) {
  const share = (event.clientX - holder.getBoundingClientRect().left - store.state.left) / (width - store.state.left - 8);
  return view.from + clamp(share, 0, 1) * span();
}

export async function draw(given = handlers) {
  handlers = given;
  view.to ??= store.state.duration_s;
  const mine = ++drawing, wanted = Math.max(holder.clientWidth, 300);
  const svg = await picture("map", { from: view.from, to: view.to, width: wanted });
  if (mine !== drawing) return;
  width = wanted;
  svg.append(range, playhead);
  holder.replaceChildren(svg);
  mark();
}

export function mark() {
  for (const node of holder.querySelectorAll("[data-pass], [data-cut]")) {
    node.classList.toggle("selected", node.dataset.pass == view.pass || node.dataset.cut == view.cut);
  }
  const [from, to] = view.range ?? [0, 0];
  setAll(range, { x: x(Math.min(from, to)), width: Math.abs(x(to) - x(from)) });
}

function show(from, length) {
  length = clamp(length, 2, store.state.duration_s);
  view.from = clamp(from, 0, store.state.duration_s - length);
  view.to = view.from + length;
  draw();
}

function zoom(factor, at = view.cursor) {
  const share = clamp((at - view.from) / span(), 0.1, 0.9);
  show(at - share * span() * factor, span() * factor);
}

export function moveTo(time) {
  view.cursor = clamp(time, 0, store.state.duration_s);
  if (view.cursor < view.from || view.cursor > view.to) show(view.cursor - span() / 10, span());
}

export function follow(playsTheMap) {
  following = playsTheMap;
}

export function tick() {
  if (!holder.isConnected) return;
  if (following && player.isPlaying()) moveTo(player.position());
  setAll(playhead, { x1: x(view.cursor), x2: x(view.cursor) });
}

export function buttons() {
  const step = (sign) => () => handlers.seek(view.cursor + sign * Math.min(span() / 40, 5));
  return [
    button("Back", "ArrowLeft", step(-1)),
    button("On", "ArrowRight", step(1)),
    button("Zoom in", "+", () => zoom(0.5)),
    button("Zoom out", "-", () => zoom(2)),
  ];
}

holder.addEventListener("wheel", (event) => {
  if (event.ctrlKey || event.metaKey) zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event));
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) show(view.from + (event.deltaX / width) * span(), span());
  else return;
  event.preventDefault();
}, { passive: false });

holder.addEventListener("pointerdown", (down) => {
  if (down.button || !down.target.closest("svg")) return;
  const pass = Number(down.target.closest("[data-pass]")?.dataset.pass ?? -1);
  const from = timeAt(down), listening = new AbortController();
  const dragged = (event) => handlers.drag && Math.abs(event.clientX - down.clientX) > 5;
  addEventListener("pointermove", (event) => {
    view.range = dragged(event) ? [from, timeAt(event)] : view.range;
    mark();
  }, listening);
  addEventListener("pointerup", (event) => {
    listening.abort();
    if (dragged(event)) handlers.drag(pass, ...[from, timeAt(event)].sort((a, b) => a - b));
    else handlers.click(pass, from);
  }, listening);
});
