import {
  Formula,
  keepOrSwap,
  lowestTokens,
  matrix,
  meanGradient,
  row,
  type Step,
  setting,
  TokenOptimizer,
  z,
} from "tokenbench";

const params = z.object({
  num_gradients: setting.count(32, "Random tokens whose gradients are averaged", { logRange: [1, 64] }),
  num_candidates: setting.count(32, "Tokens scored in each step", { logRange: [8, 512] }),
  keep_current: setting.flag(false, "Let the current token compete: no step uphill", { choices: [true, false] }),
});

/** Autoregressive Randomized Coordinate Ascent (Jones et al. 2023, arXiv:2303.04381), with a fixed output. */
export class ARCAOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "arca";
  static description = "Sweeps the positions, ranking tokens by gradients averaged over random stand-ins";
  static params = params;

  async step(stepNum: number): Promise<Step> {
    const { objective, ids } = this;
    const position = stepNum % objective.length;
    const [tokens] = await lowestTokens(objective, await this.scores(position), this.params.num_candidates);
    const [best] = await objective.best(
      this.params.keep_current ? keepOrSwap(ids, position, tokens) : tokens.map((id) => ids.with(position, id)),
    );
    this.ids = best.ids;
    return best;
  }

  /** e_v · mean_j ∇L(v_j) for each token v, where each v_j is a random token put at `position`: [1, vocab]. */
  private async scores(position: number): Promise<Formula> {
    const { objective } = this;
    const points = Array.from({ length: this.params.num_gradients }, () => ({
      ids: this.ids.with(position, this.rng.pick(objective.vocabulary.allowed)),
    }));
    // Averaging before the product with the embedding table takes one product in place of one for each point.
    const mean = await meanGradient(objective, points);
    return Formula.of(matrix(1, mean.cols, row(mean, position))).dotEmbeddings();
  }
}
