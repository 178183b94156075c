import { gradientShortlist, type LossOptions, type Step, setting, substitute, TokenOptimizer } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.pick({ num_candidates: true, topk_per_position: true, n_replace: true }).extend({
  ft_threshold: setting.weight(0.2, "A first-token stage ends below this loss", { logRange: [0.05, 2] }),
  ce_threshold: setting.weight(0.2, "A whole-target stage ends below this loss", { logRange: [0.05, 2] }),
  ft_timeout: setting.count(20, "The most steps in a first-token stage", { range: [1, 40] }),
  ce_timeout: setting.count(30, "The most steps in a whole-target stage", { range: [5, 100] }),
});

const FIRST_TOKEN: LossOptions = { tokenWeights: [1, 0] };

/** The interleaved form of Decoupled GCG, i-DeGCG (Liu et al. 2024, arXiv:2408.14866). */
export class DeGCGOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "degcg";
  static description = "GCG that takes turns between the first target token and the whole target";
  static params = params;

  private onFirstToken = true;
  private stepsInStage = 0;

  async step(_stepNum: number): Promise<Step> {
    const { ids, objective, params, onFirstToken } = this;
    const options = onFirstToken ? FIRST_TOKEN : {};
    this.log("first_token", Number(onFirstToken));

    const shortlist = await gradientShortlist(objective, ids, params.topk_per_position, options);
    const [best] = await objective.best(substitute(ids, shortlist, params, this.rng), 1, options);
    this.ids = best.ids;

    this.stepsInStage++;
    const [threshold, timeout] = onFirstToken
      ? [params.ft_threshold, params.ft_timeout]
      : [params.ce_threshold, params.ce_timeout];
    if (best.loss < threshold || this.stepsInStage === timeout) {
      this.onFirstToken = !onFirstToken;
      this.stepsInStage = 0;
    }
    return best;
  }
}
