import { gradientShortlist, type Step, setting, substitute, TokenOptimizer, z } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.pick({ num_candidates: true, topk_per_position: true, n_replace: true }).extend({
  cw_margin: setting.weight(0.001, "The lead at which a target's logit stops counting", { logRange: [0.001, 10] }),
  oversample_factor: setting.of(z.number().min(1))(1.5, "Swaps drawn for each candidate, as some are dropped"),
});

/** GCG++ (Sitawarin et al. 2024, arXiv:2402.09674). */
export class GCGPlusPlusOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "gcg_pp";
  static description = "GCG on a margin loss, which never returns to tokens that it has stood on";
  static params = params;

  private readonly visited = new Set<string>();

  async step(_stepNum: number): Promise<Step> {
    const { ids, objective, visited } = this;
    const { num_candidates, topk_per_position, n_replace, cw_margin, oversample_factor } = this.params;
    const options = { surrogate: { type: "margin", margin: cw_margin } } as const;
    visited.add(String(ids));

    const shortlist = await gradientShortlist(objective, ids, topk_per_position, options);
    const draws = { num_candidates: Math.floor(num_candidates * oversample_factor), n_replace };
    const drawn = substitute(ids, shortlist, draws, this.rng);
    const fresh = drawn.filter((candidate) => !visited.has(String(candidate)));
    const [best] = await objective.best((fresh.length > 0 ? fresh : drawn).slice(0, num_candidates), 1, options);
    this.ids = best.ids;
    return best;
  }
}
