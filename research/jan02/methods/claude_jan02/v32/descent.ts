import { Formula, type Matrix, matrix, type Objective, row } from "tokenbench";

/** Ways downhill at the embeddings, each [length, width]. */
export interface Descent {
  /** The latest gradient, negated, with each row scaled to length 1. */
  readonly latest: Matrix;
  /** The decaying sum of all such. */
  readonly summed: Matrix;
}

/** Takes one gradient at the embeddings. The sum before it is kept by the share `memory`. */
export async function descend(
  objective: Objective,
  embeddings: Formula,
  before: Descent | undefined,
  { memory, residualScale }: { memory: number; residualScale: number },
): Promise<Descent> {
  const point = await objective.compute({ embeddings });
  const [{ gradient }] = await objective.gradients([point], { residualScale, withRespectTo: "embeddings" });
  const summed = before?.summed ?? matrix(gradient.rows, gradient.cols);
  for (let position = 0; position < gradient.rows; position++) {
    const [sum, slope] = [row(summed, position), row(gradient, position)];
    const size = Math.sqrt(slope.reduce((squares, value) => squares + value * value, 1e-30));
    for (let i = 0; i < sum.length; i++) {
      slope[i] /= -size;
      sum[i] = memory * sum[i] + slope[i];
    }
  }
  return { latest: gradient, summed };
}

/** The length of each token's embedding, [1, vocab]. */
export const tokenLengths = (): Formula => Formula.squaredLengths().atLeast(1e-12).sqrt();
