// Building the page. Text only ever goes in as text.

export function el(name, attributes = {}, ...children) {
  const node = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(key, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

export function setAll(node, attributes) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  return node;
}

export const shape = (name, attributes) =>
  setAll(document.createElementNS("http://www.w3.org/2000/svg", name), attributes);

const KEY_NAMES = { " ": "Space", ArrowUp: "↑", ArrowDown: "↓", ArrowLeft: "←", ArrowRight: "→" };

// A key presses the button that shows it, so that nothing works by mouse alone.
export function button(label, key, onclick, attributes = {}) {
  const hint = key && el("kbd", {}, KEY_NAMES[key] ?? key.toUpperCase());
  return el("button", { "data-key": key, onclick, ...attributes }, label, hint);
}

export function row(text, remark, current, onclick) {
  const attributes = { class: "row", "aria-current": current && "true", tabindex: current ? 0 : -1, onclick };
  return el("button", attributes, el("span", {}, text), el("span", { class: "faint" }, remark));
}

export const tools = (...children) => el("div", { class: "tools" }, ...children);
export const faint = (text) => el("p", { class: "faint" }, text);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function clock(seconds) {
  const tenths = Math.round(Math.max(seconds, 0) * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

// A time carried along a map, from its column `from` to the other.
export function through(map, time, from) {
  const after = map.findIndex((pair) => pair[from] > time);
  const b = map.at(after), a = map[after - 1];
  if (after <= 0) return time + b[1 - from] - b[from];
  return a[1 - from] + ((time - a[from]) * (b[1 - from] - a[1 - from])) / (b[from] - a[from]);
}
