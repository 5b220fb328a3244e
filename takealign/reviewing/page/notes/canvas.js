// Drawing on canvases, in the page's colours and at the screen's resolution.

const NAMES = /** @type {const} */ ([
  "paper",
  "panel",
  "ink",
  "faint",
  "line",
  "blue",
  "blue-fill",
  "green",
  "green-fill",
  "amber",
  "amber-fill",
  "red",
  "red-fill",
]);

/** @typedef {Record<typeof NAMES[number], string>} Colours */
/** @typedef {{pen: CanvasRenderingContext2D, colours: Colours, width: number, height: number}} Sheet */

export const FONT = "11px system-ui, sans-serif";
export const BOLD = `600 ${FONT}`;
export const STATE_COLOURS = /** @type {const} */ ({
  applied: "green",
  open: "amber",
  rejected: "faint",
  reported: "red",
});

/**
 * Clears a canvas to draw on, in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 * @returns {Sheet}
 */
export function sheetOf(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across) canvas.width = across;
  if (canvas.height !== down) canvas.height = down;
  const style = getComputedStyle(canvas);
  const colours = /** @type {Colours} */ (
    Object.fromEntries(NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]))
  );
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: false }));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.textBaseline = "middle";
  const sheet = { pen, colours, width, height };
  fill(sheet, "paper", 0, 0, width, height);
  return sheet;
}

/**
 * Fills a rectangle, on whole pixels so that lines are sharp.
 * @param {Sheet} sheet
 * @param {keyof Colours} colour
 * @param {number} x
 * @param {number} y
 * @param {number} width
 * @param {number} height
 */
export function fill({ pen, colours }, colour, x, y, width, height, opacity = 1) {
  pen.fillStyle = colours[colour];
  pen.globalAlpha = opacity;
  pen.fillRect(Math.round(x), Math.round(y), Math.max(Math.round(width), 1), Math.round(height));
  pen.globalAlpha = 1;
}

/**
 * Writes text from `x` on, shortened to fit `room`, and gives its width.
 * @param {Sheet} sheet
 * @param {keyof Colours} colour
 * @param {string} text
 * @param {number} x
 * @param {number} y
 */
export function write({ pen, colours }, colour, text, x, y, font = FONT, room = Infinity) {
  if (pen.font !== font) pen.font = font;
  pen.fillStyle = colours[colour];
  let shown = text;
  while (shown.length > 2 && pen.measureText(shown).width > room) shown = `${shown.slice(0, -2)}…`;
  pen.fillText(shown, x, y);
  return pen.measureText(shown).width;
}

/**
 * Follows the pointer from a press until it is let go. Escape calls the drag off.
 * @param {PointerEvent} down
 * @param {(dx: number) => void} moved Called only once it has gone further than a click does.
 * @param {(dx: number | null, cancelled: boolean) => void} ended With null for a click.
 */
export function follow(down, moved, ended) {
  const listening = new AbortController();
  const { signal } = listening;
  /** @type {number | null} */
  let dx = null;
  const end = (/** @type {boolean} */ cancelled) => {
    listening.abort();
    ended(dx, cancelled);
  };
  const move = (/** @type {PointerEvent} */ event) => {
    if (dx === null && Math.abs(event.clientX - down.clientX) <= 3) return;
    dx = event.clientX - down.clientX;
    moved(dx);
  };
  addEventListener("pointermove", move, { signal });
  addEventListener("pointerup", () => end(false), { signal });
  addEventListener("pointercancel", () => end(true), { signal });
  addEventListener("keydown", (event) => event.key === "Escape" && end(true), { signal });
}
