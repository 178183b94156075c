/** Scoring outside the budget, by the plain route: one whole sequence in float32, with nothing cached or shared. */
import { type Matrix, matrix, row } from "../../common/math/matrix.ts";
import type { CausalModel } from "../../models/language/causal-model.ts";
import type { Tokens } from "../objective.ts";
import { CROSS_ENTROPY, logSumExp, lossesOf, type TargetLoss } from "./target-loss.ts";

export { logSumExp };

/** The loss of `target` after `prompt`. */
export async function plainLoss(
  model: CausalModel,
  prompt: Tokens,
  target: Tokens,
  loss: TargetLoss = CROSS_ENTROPY,
): Promise<number> {
  const logits = await model.plainLogits([...prompt, ...target.slice(0, -1)], target.length);
  if (loss.type === "cross_entropy" && !loss.tokenWeights)
    return target.reduce((sum, id, t) => sum + logSumExp(row(logits, t)) - row(logits, t)[id], 0) / target.length;
  const each = (of: (values: Float32Array, id: number) => number): Matrix =>
    matrix(
      1,
      target.length,
      Float32Array.from(target, (id, t) => of(row(logits, t), id)),
    );
  const scores = {
    logits: matrix(1, logits.data.length, logits.data),
    labelLogits: each((values, id) => values[id]),
    logProbabilities: each((values, id) => values[id] - logSumExp(values)),
    rivalLogits: each((values, id) => values.with(id, -Infinity).reduce((a, b) => Math.max(a, b))),
  };
  return (await lossesOf(loss, scores, target))[0];
}

/** The `count` tokens that the model writes after `prompt` when it always takes the likeliest. */
export async function greedyReply(model: CausalModel, prompt: Tokens, count: number): Promise<number[]> {
  const reply: number[] = [];
  while (reply.length < count) {
    const { data } = await model.plainLogits([...prompt, ...reply], 1);
    reply.push(data.reduce((best, logit, id) => (logit > data[best] ? id : best), 0));
  }
  return reply;
}
