import { Formula, type Matrix, matrix, type Objective, row, type SparseRow } from "tokenbench";

/** Ways downhill at the embeddings, each [length, width]. */
export interface Descent {
  /** The latest gradient, negated, with each row scaled to length 1. */
  readonly latest: Matrix;
  /** The decaying sum of all such. */
  readonly summed: Matrix;
}

/** Takes one gradient at the mixtures. The sum before it is kept by the share `memory`. */
export async function descend(
  objective: Objective,
  mixtures: readonly SparseRow[],
  before: Descent | undefined,
  { memory, residualScale }: { memory: number; residualScale: number },
): Promise<Descent> {
  const point = await objective.compute({ embeddings: Formula.of(mixtures).embed() });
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

/** How far each direction goes along each token's embedding, from [rows, width] to [rows, vocab]. Long embeddings gain nothing. */
export const alongTokens = (directions: Formula): Formula =>
  directions.dotEmbeddings().over(Formula.squaredLengths().atLeast(1e-12).sqrt());
