import {
  dealSwaps,
  type Feature,
  Formula,
  firstSeen,
  forgetIfFull,
  type LossOptions,
  lowestTokens,
  overTokens,
  type Step,
  setting,
  TokenOptimizer,
  type Tokens,
  z,
} from "tokenbench";

const margin = setting.of(z.number().nonnegative().nullable());

const params = z.object({
  num_candidates: setting.count(256, "Candidates scored in each step", { logRange: [8, 512] }),
  topk_per_position: setting.count(256, "How far down a position's ranking a step may go"),
  distance_weight: setting.weight(4, "Penalty for each unit of distance between embeddings", { logRange: [0.001, 10] }),
  cw_margin: margin(null, "Steer by the margin loss, where a lead counts up to this; null is the task's loss"),
});

/** Faster-GCG (Li et al. 2024, arXiv:2410.15362v1). */
export class FasterGCGOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "faster_gcg";
  static description = "GCG that prefers nearby tokens, tries swaps in rank order and scores nothing twice";
  static params = params;

  static needs({ cw_margin }: z.output<typeof params>): Feature[] {
    return cw_margin === null ? [] : ["target_tokens"];
  }

  private readonly tried = new Set<string>([String(this.ids)]);

  async step(_stepNum: number): Promise<Step> {
    const shortlist = await this.shortlist();
    forgetIfFull(this.tried);
    let candidates = this.takeUntried(shortlist);
    if (candidates.length === 0) {
      this.tried.clear();
      candidates = this.takeUntried(shortlist);
    }
    const [best] = await this.objective.best(candidates, 1, this.steering());
    this.ids = best.ids;
    return best;
  }

  /** Ranks by gradient + w · |e_v - e_current|, since a first-order estimate holds only nearby: [position, k]. */
  private async shortlist(): Promise<Tokens[]> {
    const { ids, objective, params } = this;
    const gradient = overTokens(await objective.gradients([{ ids }], { ...this.steering(), compact: true }));
    const penalty = Formula.distancesFrom(ids).times(params.distance_weight);
    return lowestTokens(objective, gradient.plus(penalty), params.topk_per_position);
  }

  private steering(): LossOptions {
    const margin = this.params.cw_margin;
    return margin === null ? {} : { surrogate: { type: "margin", margin } };
  }

  /** The best-ranked swaps that are new, which count as tried from now on. */
  private takeUntried(shortlist: readonly Tokens[]): Tokens[] {
    const candidates: Tokens[] = [];
    for (const { position, token } of dealSwaps(shortlist, this.rng)) {
      const candidate = this.ids.with(position, token);
      if (firstSeen(this.tried, candidate)) candidates.push(candidate);
      if (candidates.length === this.params.num_candidates) break;
    }
    return candidates;
  }
}
