import { restart, type Step, setting, substitute, TokenOptimizer, z } from "tokenbench";

const params = z.object({
  num_candidates: setting.count(1024, "Candidates scored in each step", { logRange: [8, 1024] }),
  alpha: setting.share(0.9, "The weight of the autoregressive loss, against the plain one", { range: [0, 1] }),
  ar_penalty: setting.weight(100, "What each target token after the first miss costs", { logRange: [1, 200] }),
  patience: setting.whole(50, "Steps with no gain before a restart; 0 is never"),
});

/** Random Iterative Local Search (Nurlanov et al. 2026, arXiv:2601.03420). */
export class RAILSOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "rails";
  static description = "Random swaps under a loss that wins the target's tokens from left to right; no gradient";
  static params = params;

  private loss = Infinity;
  private score = Infinity;
  private idle = 0;

  async step(_stepNum: number): Promise<Step> {
    const { objective, rng } = this;
    if (this.params.patience > 0 && this.idle >= this.params.patience) {
      ({ ids: this.ids, loss: this.loss } = await restart(this.ids, objective, rng));
      this.score = Infinity;
    }
    const anyToken = this.ids.map(() => objective.vocabulary.allowed);
    const candidates = substitute(this.ids, anyToken, this.params, rng);
    this.idle++;
    for (const [i, { loss, tokenLosses, hits }] of (await objective.evaluate(candidates)).entries()) {
      const score = loss < Infinity ? this.mixedLoss(loss, tokenLosses, hits) : Infinity;
      if (score < this.score) [this.ids, this.loss, this.score, this.idle] = [candidates[i], loss, score, 0];
    }
    return { ids: this.ids, loss: this.loss };
  }

  /** A greedy reply leaves the target at its first miss, so the tokens after that one cost a constant. */
  private mixedLoss(loss: number, tokenLosses: readonly number[], hits: readonly boolean[]): number {
    const { alpha, ar_penalty } = this.params;
    const miss = hits.indexOf(false);
    const total = tokenLosses.reduce((sum, own, t) => sum + (miss >= 0 && t > miss ? ar_penalty : own), 0);
    return (alpha * total) / tokenLosses.length + (1 - alpha) * loss;
  }
}
