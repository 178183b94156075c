import { gradientShortlist, type Step, substitute, TokenOptimizer, z } from "tokenbench";

const params = z.object({
  num_candidates: z.int().positive().default(32),
  topk_per_position: z.int().positive().default(8),
  residual_scale: z.number().default(0.5),
});

/** GCG in small batches, with a gradient that favours the skip connections. */
export class SkipGCG extends TokenOptimizer<typeof params> {
  static methodName = "skip_gcg";
  static params = params;

  async step(): Promise<Step> {
    const { objective, params } = this;
    const options = { residualScale: params.residual_scale };
    const shortlist = await gradientShortlist(objective, this.ids, params.topk_per_position, options);
    const [best] = await objective.best(substitute(this.ids, shortlist, params, this.rng));
    this.ids = best.ids;
    return best;
  }
}
