// Going from one view to another. main.js, which knows them all, fills these in.

export const go = {
  /** @type {(fromS: number, toS: number) => void} */
  toTimeline: () => {},
  /** @type {(id: string) => void} */
  toCut: () => {},
  /** @type {(id: string) => void} */
  toProposal: () => {},
  /** @type {(number: number) => void} */
  toDecision: () => {},
};
