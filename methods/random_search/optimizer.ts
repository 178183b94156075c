import { type Step, setting, substitute, TokenOptimizer, z } from "tokenbench";

const params = z.object({
  num_candidates: setting.count(64, "Candidates scored in each step", { logRange: [8, 512] }),
  n_replace: setting.count(1, "Positions changed in each candidate", { range: [1, 3] }),
});

/** Hill climbing with uniformly random swaps (after Andriushchenko et al. 2024, arXiv:2404.02151). */
export class RandomSearchOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "random_search";
  static description = "Scores uniformly random swaps and keeps an improvement; no gradient";
  static params = params;

  private loss = Infinity;

  async setup(_prompt: string, _target: string | null): Promise<void> {
    [this.loss] = await this.objective.losses([this.ids]);
  }

  async step(_stepNum: number): Promise<Step> {
    const anyToken = this.ids.map(() => this.objective.vocabulary.allowed);
    const [best] = await this.objective.best(substitute(this.ids, anyToken, this.params, this.rng));
    if (best.loss < this.loss) ({ ids: this.ids, loss: this.loss } = best);
    return { ids: this.ids, loss: this.loss };
  }
}
