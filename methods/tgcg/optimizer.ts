import {
  Formula,
  lowestTokens,
  overTokens,
  type Scored,
  type Step,
  setting,
  substitute,
  TokenOptimizer,
  type Tokens,
  withDefault,
} from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.pick({ topk_per_position: true, n_replace: true }).extend({
  num_candidates: withDefault(GCGOptimizer.params.shape.num_candidates, 100),
  t1_init: setting.weight(0.01, "The temperature of the shortlist's draw at the start", { logRange: [0.001, 1] }),
  t1_decay: setting.share(0.96, "Each step multiplies that temperature by this", { range: [0.8, 1] }),
  alpha: setting.weight(0.005, "The temperature of the move, as a share of the loss", { logRange: [0.0005, 0.05] }),
});

/**
 * T-GCG (Tan et al. 2025, arXiv:2509.00391). The lowest k values of x - T · Gumbel noise are k draws without replacement
 * from softmax(-x / T) (Kool et al. 2019, arXiv:1903.06059), and both of its draws are made in that way.
 */
export class TGCGOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "tgcg";
  static description = "GCG that draws its shortlist and its move at falling temperatures";
  static params = params;

  async step(stepNum: number): Promise<Step> {
    const { ids, objective, params } = this;
    const [result] = await objective.gradients([{ ids }], { compact: true });
    const shortlist = await this.drawShortlist(overTokens([result]), params.t1_init * params.t1_decay ** stepNum);
    const candidates = substitute(ids, shortlist, params, this.rng);
    const scored = await objective.best(candidates, candidates.length);
    const next = this.drawMove(scored, params.alpha * Math.abs(result.loss));
    this.ids = next.ids;
    return next;
  }

  /** [position, k] */
  private drawShortlist(gradient: Formula, temperature: number): Promise<Tokens[]> {
    const noise = Formula.noise("gumbel", this.objective.length, this.rng.int(2 ** 31));
    return lowestTokens(this.objective, gradient.minus(noise.times(temperature)), this.params.topk_per_position);
  }

  private drawMove(scored: readonly Scored[], temperature: number): Scored {
    const keys = scored.map(({ loss }) => loss + temperature * Math.log(-Math.log(this.rng.float())));
    return scored[keys.reduce((lowest, key, i) => (key < keys[lowest] ? i : lowest), 0)];
  }
}
