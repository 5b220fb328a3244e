// Building the page. Text only ever goes in as text.

/** @typedef {Node | string | false | null | undefined | 0} Leaf */
/** @typedef {Leaf | Leaf[] | (Leaf | Leaf[])[]} Child */
/** @typedef {Record<string, unknown>} Attributes A name that begins with "on" is a handler. */

const HANDLERS = /** @type {const} */ ([
  "onclick",
  "onchange",
  "oninput",
  "onsubmit",
  "ondblclick",
]);
const KEY_NAMES = new Map([
  [" ", "Space"],
  ["ArrowUp", "↑"],
  ["ArrowDown", "↓"],
  ["ArrowLeft", "←"],
  ["ArrowRight", "→"],
  ["Escape", "Esc"],
  ["Delete", "Del"],
]);

/**
 * @template {keyof HTMLElementTagNameMap} Name
 * @param {Name} name
 * @param {Attributes} attributes
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Name]}
 */
export function el(name, attributes = {}, ...children) {
  const node = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) Object.assign(node, { [key]: value });
    else if (value !== false && value != null) node.setAttribute(key, String(value));
  }
  node.append(...present(children));
  return node;
}

/** @param {Child[]} children */
function present(children) {
  return /** @type {(Node | string)[]} */ (children.flat(3).filter(Boolean));
}

/**
 * Give `parent` new children, keeping the nodes that it has wherever they fit.
 * Focus, scrolling and half-typed text thus outlive a change of state.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function renew(parent, ...children) {
  const wanted = present(children).map((one) => (typeof one === "string" ? new Text(one) : one));
  wanted.forEach((node, n) => {
    const old = parent.childNodes[n];
    if (!old) parent.append(node);
    else if (old instanceof Text && node instanceof Text) {
      if (old.data !== node.data) old.data = node.data;
    } else if (old instanceof HTMLElement && node instanceof HTMLElement && alike(old, node)) {
      copy(node, old);
    } else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/** @type {(a: HTMLElement, b: HTMLElement) => boolean} */
const alike = (a, b) => a.tagName === b.tagName && a.id === b.id;

/** @type {(from: HTMLElement, to: HTMLElement) => void} */
function copy(from, to) {
  const changed = from.getAttribute("value") !== to.getAttribute("value");
  for (const name of to.getAttributeNames()) if (!from.hasAttribute(name)) to.removeAttribute(name);
  for (const { name, value } of from.attributes) {
    if (to.getAttribute(name) !== value) to.setAttribute(name, value);
  }
  for (const name of HANDLERS) Object.assign(to, { [name]: from[name] });
  if (from instanceof HTMLInputElement && to instanceof HTMLInputElement) {
    if (changed || to !== document.activeElement) to.value = from.value;
  }
  renew(to, ...from.childNodes);
}

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @template {Element} Kind
 * @param {Kind} node
 * @param {Record<string, string | number>} attributes
 */
export function setAll(node, attributes) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, String(value));
  return node;
}

/** @type {(name: string, attributes: Record<string, string | number>) => SVGElement} */
export const shape = (name, attributes) =>
  setAll(document.createElementNS("http://www.w3.org/2000/svg", name), attributes);

/** Write a key, such as "Shift+ArrowLeft", as it is shown. @param {string} key */
export function keyName(key) {
  const [, held = "", last = key] = /^((?:\w+\+)*)(.+)$/.exec(key) ?? [];
  const name = KEY_NAMES.get(last) ?? (last.length === 1 ? last.toUpperCase() : last);
  return held.replace("Shift+", "⇧") + name;
}

/**
 * Make a button that its key presses too.
 * @param {string} label
 * @param {string | null} key
 * @param {(event: MouseEvent) => unknown} onclick
 * @param {Attributes} attributes
 */
export function button(label, key, onclick, attributes = {}) {
  const keyed = { "data-key": key, "data-does": key && (attributes.title ?? label) };
  const hint = key && el("kbd", {}, keyName(key));
  return el("button", { type: "button", ...keyed, onclick, ...attributes }, label, hint);
}

/**
 * Make one line of a list.
 * @param {Child} text
 * @param {Child} remark
 * @param {boolean} current
 * @param {() => unknown} onclick
 */
export function row(text, remark, current, onclick) {
  const attributes = { class: "row", "aria-current": current && "true", onclick };
  return el("button", attributes, el("span", {}, text), el("span", { class: "faint" }, remark));
}

/**
 * Make a labelled field that acts when it is confirmed, and then gives the keys back to the page.
 * @param {string} label
 * @param {Attributes & {id: string}} attributes
 * @param {(text: string) => unknown} act
 */
export function field(label, attributes, act) {
  /** @param {Event} event */
  function onchange({ currentTarget: input }) {
    if (!(input instanceof HTMLInputElement && input.value && input.reportValidity())) return;
    const { value } = input;
    input.value = input.defaultValue;
    input.blur();
    act(value);
  }
  return el("label", {}, label, el("input", { autocomplete: "off", ...attributes, onchange }));
}

/** @param {Child[]} children */
export const tools = (...children) => el("div", { class: "tools" }, ...children);
/** @param {Child[]} children */
export const group = (...children) => el("span", { class: "group" }, ...children);
/** @param {Child} text */
export const faint = (text) => el("p", { class: "faint" }, text);
/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Write seconds as 3:05.2. @param {number} seconds */
export function clock(seconds, decimals = 1) {
  const ticks = Math.round(Math.max(seconds, 0) * 10 ** decimals);
  const minute = 60 * 10 ** decimals;
  const rest = ((ticks % minute) / 10 ** decimals).toFixed(decimals);
  return `${Math.floor(ticks / minute)}:${rest.padStart(decimals ? decimals + 3 : 2, "0")}`;
}
