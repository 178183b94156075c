import { Formula, type Objective, type Rng, type SparseRow } from "tokenbench";
import { alongTokens, type Descent } from "./descent.ts";

/** A mixture is a position's weights over a few tokens, with the heaviest first. */
export const pure = (id: number): SparseRow => ({ ids: [id], values: [1] });

/** Moves the weights downhill, and keeps the `width` heaviest. A width of 2.3 keeps three with a chance of 0.3, or else two. */
export async function remix(
  objective: Objective,
  mixtures: readonly SparseRow[],
  { summed }: Descent,
  { lr, width }: { lr: number; width: number },
  rng: Rng,
): Promise<SparseRow[]> {
  const moved = alongTokens(Formula.of(summed).times(lr * Math.sqrt(summed.cols))).plus(mixtures);
  const { top } = await objective.compute({ top: moved.top(Math.ceil(width)) });
  return top.map(({ ids, values }) => {
    const count = Math.max(1, Math.floor(width + rng.float()));
    const weights = values.slice(0, count).map((value) => Math.max(value, 1e-6));
    const total = weights.reduce((a, b) => a + b);
    return { ids: ids.slice(0, count), values: weights.map((weight) => weight / total) };
  });
}
