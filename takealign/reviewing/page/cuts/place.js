// A place in the music, in words.

import { clock } from "../dom.js";

/** Write a time with its bars, if it has any. @type {(atS: number, bars?: string, decimals?: number) => string} */
export const placeWords = (atS, bars, decimals) =>
  clock(atS, decimals) + (bars ? `, ${bars.includes("-") ? "bars" : "bar"} ${bars}` : "");
