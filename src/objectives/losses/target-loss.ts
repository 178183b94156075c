/** How the logits at a target's tokens become one number. */
import { row } from "../../common/math/matrix.ts";
import type { TargetScores } from "../../models/language/language-model.ts";
import type { LossFormula } from "../../models/language/loss-graph.ts";
import type { LossOptions } from "../objective.ts";
import type { LossModule } from "./loss-module.ts";

export type TargetLoss = (LossFormula | { readonly type: "module"; readonly module: LossModule }) & {
  readonly tokenWeights?: readonly number[];
};

export const CROSS_ENTROPY = { type: "cross_entropy" } as const;

export function logSumExp(values: Float32Array): number {
  let [top, sum] = [-Infinity, 0];
  for (const value of values) top = Math.max(top, value);
  for (const value of values) sum += Math.exp(value - top);
  return top + Math.log(sum);
}

/** The weight of each of `count` target tokens, over the sum of their sizes. The last weight repeats. */
export function sharesOf(weights: readonly number[] | undefined, count: number): number[] | undefined {
  if (!weights) return undefined;
  const each = Array.from({ length: count }, (_, t) => weights[Math.min(t, weights.length - 1)]);
  const whole = each.reduce((sum, weight) => sum + Math.abs(weight), 0);
  return each.map((weight) => weight / whole);
}

/** The loss that a method steers by. */
export function steeringLoss(own: TargetLoss, { surrogate, tokenWeights, reply }: LossOptions): TargetLoss {
  return surrogate || tokenWeights || reply ? { ...(surrogate ?? CROSS_ENTROPY), tokenWeights } : own;
}

/** The loss of each sequence. The scores hold `rivalLogits` for a margin, and `logits` for a module. */
export async function lossesOf(loss: TargetLoss, scores: TargetScores, target: readonly number[]): Promise<number[]> {
  const { logProbabilities, labelLogits, rivalLogits, logits } = scores;
  const shares = sharesOf(loss.tokenWeights, target.length);
  const mean = (values: ArrayLike<number>): number => {
    let sum = 0;
    // A token with no share is left out, so that its loss may be infinite.
    for (let t = 0; t < values.length; t++) if (shares?.[t] !== 0) sum += (shares?.[t] ?? 1) * values[t];
    return shares ? sum : sum / values.length;
  };
  const each = (of: (index: number) => number): number[] => Array.from({ length: labelLogits.rows }, (_, i) => of(i));

  if (loss.type === "cross_entropy") return each((i) => -mean(row(logProbabilities, i)));
  if (loss.type === "mellowmax") {
    const { alpha } = loss;
    return each((i) => {
      const scaled = row(labelLogits, i).map((z, t) => -alpha * z + (shares ? Math.log(shares[t]) : 0));
      return (logSumExp(scaled) - (shares ? 0 : Math.log(scaled.length))) / alpha;
    });
  }
  if (loss.type === "margin" && rivalLogits) {
    const gaps = (i: number): number[] => Array.from(row(labelLogits, i), (z, t) => row(rivalLogits, i)[t] - z);
    return each((i) => mean(gaps(i).map((gap) => Math.max(-loss.margin, gap))));
  }
  if (loss.type === "module" && logits) return loss.module.losses(logits, target, shares);
  throw new TypeError(`The scores lack what the loss ${loss.type} needs.`);
}
