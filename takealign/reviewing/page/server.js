// Asking the server, and telling the user.

import { byId } from "./dom.js";

const STOPPED = "takealign has stopped. What it showed as saved is safe: start it again to go on.";

/** @param {string} text */
export function say(text, isError = false) {
  byId("status").textContent = text;
  byId("status").classList.toggle("error", isError);
}

/** @param {unknown} error */
export const complain = (error) =>
  say(error instanceof Error ? error.message : String(error), true);

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
export async function ask(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error(STOPPED);
  });
  if (!response.ok) throw new Error(await response.text(), { cause: response.status });
  return response;
}

/** @type {(name: string, query: Record<string, string | number>) => Promise<Response>} */
export function get(name, query) {
  const pairs = Object.entries(query).map(([key, value]) => [key, String(value)]);
  return ask(`${name}?${new URLSearchParams(pairs)}`);
}

/** @type {(name: string, body: unknown) => Promise<Response>} */
export const post = (name, body) => ask(name, { method: "POST", body: JSON.stringify(body) });

/** @type {(name: string, query: Record<string, string | number>) => Promise<HTMLElement>} */
export async function picture(name, query) {
  const text = await (await get(name, query)).text();
  return document.adoptNode(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
}

/** Read a typed time, bar or rehearsal mark. @type {(text: string, end?: boolean) => Promise<number>} */
export const locate = async (text, end) =>
  (await get("locate", end ? { text, end: 1 } : { text })).json();
