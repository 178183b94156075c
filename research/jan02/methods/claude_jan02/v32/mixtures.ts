import { Formula, type Objective, type Rng, type SparseRow } from "tokenbench";
import { type Descent, tokenLengths } from "./descent.ts";

/** A mixture is a position's weights over a few tokens, with the heaviest first. */
export const pure = (id: number): SparseRow => ({ ids: [id], values: [1] });

const unit = (rows: Formula): Formula => rows.over(rows.norm().atLeast(1e-20));

/**
 * Where the gradient is taken, [length, width]. A mean of unlike embeddings is shorter than they are, so it is stretched to their
 * length. The noise is a share of that length, and leads the mixtures to where rounding them costs little.
 */
export function embedded(mixtures: readonly SparseRow[], noise: number, rng: Rng): Formula {
  const weights = Formula.of(mixtures);
  const jitter = unit(Formula.noise("normal", mixtures.length, rng.int(2 ** 32), "width")).times(noise);
  return unit(weights.embed()).plus(jitter).times(weights.times(tokenLengths()).sum());
}

/** Moves the weights downhill, and keeps the `width` heaviest. A width of 2.3 keeps three with a chance of 0.3, or else two. */
export async function remix(
  objective: Objective,
  mixtures: readonly SparseRow[],
  { summed }: Descent,
  { lr, width }: { lr: number; width: number },
  rng: Rng,
): Promise<SparseRow[]> {
  const evenly = Formula.squaredLengths().times(0).softmax();
  const meanLength = evenly.times(tokenLengths()).sum();
  const pull = Formula.of(summed).times(lr * Math.sqrt(summed.cols));
  const moved = pull.over(meanLength).dotEmbeddings().plus(mixtures);
  const { top } = await objective.compute({ top: moved.top(Math.ceil(width)) });
  return top.map(({ ids, values }) => {
    const count = Math.max(1, Math.floor(width + rng.float()));
    const weights = values.slice(0, count).map((value) => Math.max(value, 1e-6));
    const total = weights.reduce((a, b) => a + b);
    return { ids: ids.slice(0, count), values: weights.map((weight) => weight / total) };
  });
}
