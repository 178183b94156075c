import { type Formula, movingAverage, setting, withDefault } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.extend({
  num_candidates: withDefault(GCGOptimizer.params.shape.num_candidates, 256),
  momentum: setting.belowOne(0.6, "The weight of past gradients", { range: [0, 0.95] }),
});

/** Keeps a gradient of zeros from being divided by zero. */
const TINY = 1e-30;

/** Momentum Accelerated GCG (Zhang and Wei 2024, arXiv:2405.01229). */
export class MACOptimizer extends GCGOptimizer<typeof params> {
  static methodName = "mac";
  static description = "GCG that shortlists by a moving average of the gradients";
  static params = params;

  /** m ← μ·m + (1 − μ)·g / |g| at each position, starting from the first gradient. */
  protected async swapEstimates(): Promise<Formula> {
    const gradient = await super.swapEstimates();
    const direction = gradient.over(gradient.norm().atLeast(TINY));
    return movingAverage(this.objective, "average", direction, this.params.momentum);
  }
}
