// What takealign.toml must say for each correction of the grouping.

import { baseName } from "./frame.js";

/** @import { Corrections, Take } from "./api.js" */

/** @param {string} file */
const stem = (file) => baseName(file).replace(/\.[^.]*$/, "");

/**
 * Give the words that several takes' names begin with, if a number is among them.
 * @param {Take[]} takes
 */
function sharedName(takes) {
  const [first = [], ...others] = takes.map((take) => take.name.split(/(?=[ _.-])/));
  const end = first.findIndex((word, n) => others.some((words) => words[n] !== word));
  const shared = first.slice(0, Math.max(end, 0)).join("");
  return /\d/.test(shared) ? shared : "";
}

/**
 * Take files out of the takes that they were put in earlier.
 * @param {Corrections} said
 * @param {string[]} files
 * @returns {Corrections}
 */
function released(said, files) {
  /**
   * @param {Record<string, string[]>} section
   * @param {number} fewest
   */
  const without = (section, fewest) =>
    Object.fromEntries(
      Object.entries(section).flatMap(([name, own]) => {
        const left = own.filter((file) => !files.includes(file));
        return left.length === own.length || left.length >= fewest ? [[name, left]] : [];
      }),
    );
  return { ...said, groups: without(said.groups, 1), follow: without(said.follow, 2) };
}

/**
 * Number a name if another correction has it.
 * @param {string} name
 * @param {Corrections} said
 */
function unused(name, said) {
  let free = name;
  for (let n = 2; Object.hasOwn(said.groups, free) || Object.hasOwn(said.follow, free); n++) {
    free = `${name} (${n})`;
  }
  return free;
}

/**
 * @param {Corrections} said
 * @param {string[]} files
 * @param {Take[]} takes Those that the files are in now.
 * @returns {Corrections}
 */
export function together(said, files, takes) {
  const rest = released(said, files);
  const whole = takes.find((take) => take.files.every((file) => files.includes(file)));
  const name = unused(sharedName(takes) || whole?.name || stem(files[0]), rest);
  return { ...rest, groups: { ...rest.groups, [name]: files } };
}

/**
 * @param {Corrections} said
 * @param {string[]} files
 */
export const apart = (said, files) =>
  files.reduce((rest, file) => together(rest, [file], []), said);

/**
 * @param {Corrections} said
 * @param {string[]} files
 * @param {Take[]} takes
 * @returns {Corrections}
 */
export function endToEnd(said, files, takes) {
  // Within one take, the files are parts that were mistaken for microphones.
  const parts = takes.length > 1 ? takes.map((take) => take.files[0]) : files;
  const name = takes[0].name;
  const earlier = takes.length > 1 && Object.hasOwn(said.follow, name) ? said.follow[name] : [];
  return { ...said, follow: { ...said.follow, [name]: [...new Set([...earlier, ...parts])] } };
}

/**
 * @param {Corrections} said
 * @param {string[]} files
 * @returns {Corrections}
 */
export const leftOut = (said, files) => ({
  ...released(said, files),
  ignore: [...said.ignore, ...files],
});
