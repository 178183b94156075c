import { gradientShortlist, type Step, setting, substitute, TokenOptimizer, withDefault } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.pick({ n_replace: true }).extend({
  num_candidates: withDefault(GCGOptimizer.params.shape.num_candidates, 256),
  topk_per_position: withDefault(GCGOptimizer.params.shape.topk_per_position, 128),
  attention_weight: setting.weight(100, "The weight of the attention term", { logRange: [1, 300] }),
  target_weight: setting.positive(1, "The weight of the target loss at the end"),
});

/** AttnGCG (Wang et al. 2024, arXiv:2410.09040). */
export class AttnGCGOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "attngcg";
  static description = "GCG that also rewards the attention which the reply pays to the free tokens";
  static params = params;

  async step(_stepNum: number): Promise<Step> {
    const { ids, objective, params } = this;
    // The loss is (target_weight / progress) · target loss - attention_weight · attention, over its first factor.
    const options = { attentionWeight: (params.attention_weight * objective.progress) / params.target_weight };
    this.log("attention_weight", options.attentionWeight);

    const shortlist = await gradientShortlist(objective, ids, params.topk_per_position, options);
    const [best] = await objective.best(substitute(ids, shortlist, params, this.rng), 1, options);
    this.ids = best.ids;
    return best;
  }
}
