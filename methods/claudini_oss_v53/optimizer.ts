import { type Formula, movingAverage, setting, type Tokens, withDefault } from "tokenbench";
import { TAOOptimizer } from "tokenbench/methods/tao";

const params = TAOOptimizer.params.extend({
  num_candidates: withDefault(TAOOptimizer.params.shape.num_candidates, 80),
  topk_per_position: withDefault(TAOOptimizer.params.shape.topk_per_position, 300),
  n_replace: setting.count(2, "Positions changed in each candidate at first", { range: [1, 3] }),
  temperature: withDefault(TAOOptimizer.params.shape.temperature, 0.4),
  momentum: setting.belowOne(0.908, "The weight of past gradients", { range: [0, 0.95] }),
  switch_fraction: setting.share(0.8, "The share of the budget after which swaps are single", { range: [0, 1] }),
});

/** The 53rd method of Claudini's search on GPT-OSS-Safeguard (Panfilov et al. 2026, arXiv:2603.24511). */
export class ClaudiniOssV53Optimizer extends TAOOptimizer<typeof params> {
  static methodName = "claudini_oss_v53";
  static description = "TAO's selection on a gradient with momentum, with two swaps at first and one at the end";
  static params = params;

  protected async propose(): Promise<Tokens[]> {
    const { ids, params, rng } = this;
    const swaps = this.objective.progress < params.switch_fraction ? params.n_replace : 1;
    this.log("n_replace", swaps);
    const moves = await this.alignedMoves();
    const turns = rng.distinct(ids.length, ids.length);
    return Array.from({ length: params.num_candidates }, (_, i) => {
      const candidate = [...ids];
      const positions = swaps === 1 ? [turns[i % ids.length]] : rng.distinct(ids.length, swaps);
      for (const position of positions) [candidate[position]] = this.drawMoves(moves[position], 1);
      return candidate;
    });
  }

  /** The scores are linear in the embeddings' gradient, so their average is the scores of its average. */
  protected async swapEstimates(): Promise<Formula> {
    return movingAverage(this.objective, "average", await super.swapEstimates(), this.params.momentum);
  }
}
