/** How much work a run may have that is not charged. It grows with the budget, and docs/reference/rules.md has the table. */

import type { LossFunction } from "../losses/loss-function.ts";
import type { Objective } from "../objective.ts";
import { RefusedError } from "../refused-error.ts";
import { passFlops, tokenFlops } from "./charges.ts";

/** Work that needs no charge. */
export interface FreeWork {
  /** Rows that are multiplied by the embedding table. */
  products: number;
  /** The entries of formulas' terms, and of copies of the table. */
  entries: number;
  /** Tokens that are encoded or decoded, and one for each candidate that the filter rejects. */
  tokens: number;
}

/** A budget counts as so many passes over the free tokens more, for what a method does before its first charge. */
const SPARE_PASSES = 256;
/** A method's own arithmetic may come to this share of the budget, and so many operations for each entry of a row. */
const OWN_SHARE = 0.1;
const OWN_OPERATIONS = 100;
/** A method may ask for each pass on its own, and a request from a sandbox takes time however small the model is. */
const REQUEST_OPERATIONS = 4e6;

const WORDS: Record<keyof FreeWork, [what: string, calls: string]> = {
  products: ["rows of products with the embedding table", "dotEmbeddings() and embed()"],
  entries: ["entries of matrices", "compute() and embeddings()"],
  tokens: ["tokens of text", "encode(), decode() and rejected candidates"],
};
const KINDS = Object.keys(WORDS) as (keyof FreeWork)[];

/** The entries of a row over the tokens, or of an embedding if that is longer. */
const rowOf = ({ vocabulary, embeddings }: LossFunction): number => Math.max(vocabulary.size, embeddings.cols);

/** For each token whose forward pass the budget pays for. */
export function ratesOf(task: LossFunction): FreeWork {
  // Mending a round trip encodes every start of a text, so it grows with the length.
  return { products: 4, entries: 128 * rowOf(task), tokens: 4096 + 64 * task.length };
}

export class Allowance {
  used: FreeWork = { products: 0, entries: 0, tokens: 0 };
  /** The operations that a method may do in its own code. Only a sandbox can hold it to them. */
  readonly ownOperations: number;
  private readonly limits: FreeWork;
  private readonly row: number;

  constructor(task: LossFunction, maxFlops: bigint) {
    const paidFor = (price: bigint): number => Number(maxFlops / (price || 1n));
    const [price, rates] = [tokenFlops(task.size), ratesOf(task)];
    const tokens = paidFor(price) + SPARE_PASSES * task.length;
    this.row = rowOf(task);
    this.limits = { products: tokens * rates.products, entries: tokens * rates.entries, tokens: tokens * rates.tokens };
    this.ownOperations =
      tokens * (OWN_SHARE * Number(price) + OWN_OPERATIONS * this.row) +
      paidFor(passFlops(task.size)) * REQUEST_OPERATIONS;
  }

  /** Counts work on matrices, or refuses all of it. The smallest call counts as a row. */
  takeMatrices(entries: number, products = 0): void {
    this.take({ products, entries: Math.max(this.row, entries), tokens: 0 });
  }

  /** `tokens` may come straight from a method. */
  takeText(tokens: number): void {
    this.take({ products: 0, entries: 0, tokens: tokens > 1 ? Math.ceil(tokens) : 1 });
  }

  private take(work: FreeWork): void {
    const after = { ...this.used };
    for (const kind of KINDS) {
      after[kind] += work[kind];
      if (after[kind] <= this.limits[kind]) continue;
      const [what, calls] = WORDS[kind];
      throw new RefusedError(
        `This call would pass the allowance for ${calls}, which is ${this.limits[kind]} ${what} at this budget. ` +
          "Ask for less, or keep what earlier calls gave.",
      );
    }
    this.used = after;
  }
}

/** For the harness, which may have only the objective. No method can reach it. */
export const allowances = new WeakMap<Objective, Allowance>();
