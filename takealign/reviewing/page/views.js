// Going from one view to another. main.js, which knows them all, fills these in.

export const go = {
  /** @type {(id: string) => void} */
  toCut: () => {},
  /** @type {(id: string) => void} */
  toProposal: () => {},
  /** @type {(number: number) => void} */
  toDecision: () => {},
};
