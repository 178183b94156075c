/** From gradients to shortlists. The matrices over the vocabulary are formulas, so they stay on the model's device. */
import { type Matrix, matrix, stack } from "../common/math/matrix.ts";
import { Formula } from "../objectives/formulas/formula.ts";
import type { Gradient, GradientOptions, Objective, Point, Tokens } from "../objectives/objective.ts";
import { topTokens } from "./sampling.ts";

/** Gradients over tokens, compact or not, one below the other: [points · length, vocab]. */
export function overTokens(results: readonly Gradient[]): Formula {
  const gradients = Formula.of(stack(results.map(({ gradient }) => gradient)));
  return results[0].compact ? gradients.dotEmbeddings() : gradients;
}

/** The mean of the points' gradients at the embeddings, [length, width]. */
export async function meanGradient(objective: Objective, points: readonly Point[]): Promise<Matrix> {
  const results = await objective.gradients(points, { withRespectTo: "embeddings", averaged: true });
  const gradients = [...new Set(results.map(({ gradient }) => gradient))]; // One, if the task has averaged them.
  const mean = matrix(gradients[0].rows, gradients[0].cols);
  for (const { data } of gradients) for (let i = 0; i < data.length; i++) mean.data[i] += data[i] / gradients.length;
  return mean;
}

/** For each row of scores, the `k` allowed tokens with the lowest score, lowest first: [rows, k]. */
export async function lowestTokens(objective: Objective, scores: Formula | Matrix, k: number): Promise<Tokens[]> {
  if ("data" in scores) return topTokens(scores, k, objective.vocabulary.allowed);
  const { top } = await objective.compute({ top: scores.times(-1).top(k) });
  return top.map(({ ids }) => Array.from(ids));
}

/** The `k` tokens at each position that the gradient at `ids` ranks best: [position, k]. */
export async function gradientShortlist(
  objective: Objective,
  ids: Tokens,
  k: number,
  options: Omit<GradientOptions, "withRespectTo"> = {},
): Promise<Tokens[]> {
  return lowestTokens(objective, overTokens(await objective.gradients([{ ids }], { ...options, compact: true })), k);
}

/**
 * m ← momentum · m + (1 − momentum) · latest, starting from the first `latest`. The harness keeps m under `name`.
 * One that is not finite would spoil every later average, so it is forgotten.
 */
export async function movingAverage(
  objective: Objective,
  name: string,
  latest: Formula,
  momentum: number,
): Promise<Formula> {
  const average = Formula.kept(name, latest)
    .times(momentum)
    .plus(latest.times(1 - momentum));
  const { sums } = await objective.compute({ sums: average.sum() }, { [name]: average });
  if (sums.data.every(Number.isFinite)) return Formula.kept(name);
  await objective.compute({}, { [name]: null });
  return latest;
}
