/** The matrices that a method keeps between calls, and what holds them. */
import type { Matrix } from "../../common/math/matrix.ts";
import { RefusedError } from "../meter/requests.ts";
import type { RankedRow } from "./formula.ts";
import type { Shape } from "./shapes.ts";
import { MAX_NUMBERS, type Term } from "./terms.ts";

const MAX_KEPT = 64;
/** 2 GiB, which is about what a checkpoint can hold. */
const MAX_KEPT_NUMBERS = 2 * MAX_NUMBERS;

/** A name with no term is forgotten. */
export type Changes = readonly { readonly name: string; readonly term?: Term }[];

/** Works out one run's formulas. */
export interface Evaluator {
  /** What it gives is the method's own. */
  evaluate(results: readonly Term[], changes: Changes): Promise<(Matrix | RankedRow[])[]>;
  /** Where there is a `gather`, only after that. */
  readonly kept: Map<string, Matrix>;
  readonly shapes: ReadonlyMap<string, Shape>;
  gather?(): Promise<void>;
  restore(kept: ReadonlyMap<string, Matrix>): void;
  close?(): void;
}

export function checkKept(kept: ReadonlyMap<string, Shape>): void {
  const numbers = [...kept.values()].reduce((total, { rows, cols }) => total + rows * cols, 0);
  if (kept.size > MAX_KEPT || numbers > MAX_KEPT_NUMBERS)
    throw new RefusedError(`A method may keep ${MAX_KEPT} matrices, with ${MAX_KEPT_NUMBERS} entries in all.`);
}
