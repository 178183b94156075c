/** Adam (Kingma and Ba 2014, arXiv:1412.6980), with its usual constants. */
import { Formula } from "../objectives/formulas/formula.ts";

const BETA_1 = 0.9;
const BETA_2 = 0.999;
const EPSILON = 1e-8;

export interface Adam {
  readonly mean: Float32Array;
  readonly meanSquare: Float32Array;
  steps: number;
}

export function newAdam(size: number): Adam {
  return { mean: new Float32Array(size), meanSquare: new Float32Array(size), steps: 0 };
}

/** Moves `values` in place, by lr · m̂ / (√v̂ + ε) against the gradient. */
export function adamStep(adam: Adam, values: Float32Array, gradient: Float32Array, lr: number): void {
  const { mean, meanSquare } = adam;
  adam.steps++;
  // Both bias corrections are folded into these, which leaves one division for each entry.
  const correction = Math.sqrt(1 - BETA_2 ** adam.steps);
  const rate = (lr * correction) / (1 - BETA_1 ** adam.steps);
  const floor = EPSILON * correction;
  for (let i = 0; i < values.length; i++) {
    const g = gradient[i];
    const m = BETA_1 * mean[i] + (1 - BETA_1) * g;
    const v = BETA_2 * meanSquare[i] + (1 - BETA_2) * g * g;
    mean[i] = m;
    meanSquare[i] = v;
    values[i] -= (rate * m) / (Math.sqrt(v) + floor);
  }
}

/**
 * Adam on a matrix over the vocabulary, in its `step`-th step from 1. Subtract `move` from the values, and pass `keep`
 * to `objective.compute`. The moments are kept without their factors 1 - β, which saves two passes.
 */
export function adamMove(
  gradient: Formula,
  step: number,
  lr: number,
  epsilon: number = EPSILON,
): { move: Formula; keep: Record<string, Formula> } {
  const decayed = (name: string, beta: number, news: Formula): Formula =>
    step === 1 ? news : Formula.kept(name).times(beta).plus(news);
  const keep = {
    adamSum: decayed("adamSum", BETA_1, gradient),
    adamSquares: decayed("adamSquares", BETA_2, gradient.times(gradient)),
  };
  return { move: moveOf(keep.adamSum, keep.adamSquares, step, lr, epsilon), keep };
}

/** The `move` of the step whose moments were kept last. */
export function lastAdamMove(step: number, lr: number): Formula {
  return moveOf(Formula.kept("adamSum"), Formula.kept("adamSquares"), step, lr, EPSILON);
}

function moveOf(sum: Formula, squares: Formula, step: number, lr: number, epsilon: number): Formula {
  const correction = Math.sqrt((1 - BETA_2 ** step) / (1 - BETA_2));
  const rate = (lr * correction * (1 - BETA_1)) / (1 - BETA_1 ** step);
  return sum.over(squares.sqrt().plus(epsilon * correction)).times(rate);
}
