import {
  Formula,
  lowestTokens,
  meanGradient,
  movingAverage,
  type Point,
  type Step,
  setting,
  substitute,
  TokenOptimizer,
  type Tokens,
} from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.pick({ num_candidates: true, topk_per_position: true, n_replace: true }).extend({
  momentum: setting.belowOne(0.4, "The weight of past steps", { range: [0, 0.95] }),
  alpha: setting.share(0.25, "The weight of the current tokens' own gradient", { range: [0, 1] }),
  n_candidate_samples: setting.whole(6, "Neighbours from the last batch", { range: [0, 12] }),
  n_token_samples: setting.whole(6, "Neighbours by a shift or a random swap", { range: [0, 12] }),
  n_onehot_samples: setting.whole(7, "Neighbours by noise on the one-hot rows", { range: [0, 12] }),
  n_embedding_samples: setting.whole(7, "Neighbours by noise on the embeddings", { range: [0, 12] }),
  noise_variance: setting.weight(1e-4, "The variance of both kinds of noise", { logRange: [1e-6, 1e-2] }),
});

/** Spatial Momentum GCG (Gu et al. 2025, doi:10.3390/electronics14193967). */
export class SMGCGOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "sm_gcg";
  static description = "GCG that averages the gradient over neighbouring points and over past steps";
  static params = params;

  /** The best candidates of the last batch. */
  private leaders: Tokens[] = [];

  async step(_stepNum: number): Promise<Step> {
    const { ids, objective, params } = this;
    const scores = await movingAverage(objective, "average", await this.spatialGradient(), params.momentum);
    const shortlist = await lowestTokens(objective, scores, params.topk_per_position);
    const candidates = substitute(ids, shortlist, params, this.rng);
    const ranked = await objective.best(candidates, Math.max(1, params.n_candidate_samples));
    this.leaders = ranked.slice(0, params.n_candidate_samples).map((leader) => leader.ids);
    this.ids = ranked[0].ids;
    return ranked[0];
  }

  /** α times the gradient at the current tokens, and 1 − α times the mean of those at their neighbours: [position, vocab]. */
  private async spatialGradient(): Promise<Formula> {
    const { objective, params } = this;
    const hard = [...this.leaders, ...this.editedTokens()].map((ids) => ({ ids }));
    const groups = [hard, await this.noisyEmbeddings()].filter((points) => points.length > 0);
    const neighbours = groups.flat().length;
    let mixed = Formula.of(await meanGradient(objective, [{ ids: this.ids }])).times(neighbours > 0 ? params.alpha : 1);
    for (const points of groups) {
      const share = ((1 - params.alpha) * points.length) / neighbours;
      mixed = mixed.plus(Formula.of(await meanGradient(objective, points)).times(share));
    }
    return mixed.dotEmbeddings();
  }

  /** The tokens rotated by one place each way, and then with one random swap each. */
  private editedTokens(): Tokens[] {
    const { ids, rng } = this;
    const rotated = (by: number): Tokens => [...ids.slice(by), ...ids.slice(0, by)];
    const swapped = (): Tokens => ids.with(rng.int(ids.length), rng.pick(this.objective.vocabulary.allowed));
    return Array.from({ length: this.params.n_token_samples }, (_, i) => (i < 2 ? rotated(2 * i - 1) : swapped()));
  }

  private async noisyEmbeddings(): Promise<Point[]> {
    const { ids, objective, params, rng } = this;
    const seed = (): number => rng.int(2 ** 31);
    const noises = [
      ...Array.from({ length: params.n_onehot_samples }, () => Formula.noise("normal", ids.length, seed()).embed()),
      ...Array.from({ length: params.n_embedding_samples }, () => Formula.noise("normal", ids.length, seed(), "width")),
    ];
    const [current, deviation] = [Formula.oneHot(ids).embed(), Math.sqrt(params.noise_variance)];
    const points: Point[] = [];
    for (const noise of noises)
      points.push(await objective.compute({ embeddings: noise.times(deviation).plus(current) }));
    return points;
  }
}
