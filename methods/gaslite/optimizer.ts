import {
  Formula,
  keepOrSwap,
  lowestTokens,
  meanGradient,
  type Scored,
  type Step,
  setting,
  substitute,
  TokenOptimizer,
  type Tokens,
  z,
} from "tokenbench";

const params = z.object({
  num_gradients: setting.count(50, "Nearby sequences whose gradients are averaged", { logRange: [1, 64] }),
  num_positions: setting.count(20, "Positions visited in each step", { logRange: [1, 20] }),
  num_candidates: setting.count(128, "Tokens tried at each position", { logRange: [4, 256] }),
  topk_per_position: setting.count(256, "Tokens shortlisted at each position", { logRange: [8, 512] }),
  sampled_share: setting.share(0.5, "The share of tried tokens drawn from the shortlist's tail", { range: [0, 1] }),
});

/** The share of the positions that a step visits, if there are fewer than `num_positions`. */
const SHORT_SHARE = 0.67;

/** GASLITE (Ben-Tov and Sharif 2024, arXiv:2412.20953). */
export class GASLITEOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "gaslite";
  static description = "Averages gradients around the tokens, then swaps greedily at many positions in turn";
  static params = params;

  async step(_stepNum: number): Promise<Step> {
    const { objective } = this;
    const width = Math.max(this.params.topk_per_position, this.params.num_candidates);
    const shortlist = await lowestTokens(objective, await this.scores(), width);
    let best: Scored = { ids: this.ids, loss: Infinity };
    for (const position of this.positions()) {
      [best] = await objective.best(keepOrSwap(best.ids, position, this.tokensToTry(shortlist[position])));
    }
    this.ids = best.ids;
    return best;
  }

  /** The mean gradient at the current tokens and at copies with one random swap each: [position, vocab]. */
  private async scores(): Promise<Formula> {
    const { objective, ids } = this;
    const anyToken = ids.map(() => objective.vocabulary.allowed);
    const nearby = substitute(ids, anyToken, { num_candidates: this.params.num_gradients - 1 }, this.rng);
    const points = [ids, ...nearby].map((each) => ({ ids: each }));
    return Formula.of(await meanGradient(objective, points)).dotEmbeddings();
  }

  /** A random subset, from left to right. */
  private positions(): number[] {
    const { length } = this.objective;
    const { num_positions } = this.params;
    const visited = num_positions <= length ? num_positions : Math.max(1, Math.floor(SHORT_SHARE * length));
    return this.rng.distinct(length, visited).sort((a, b) => a - b);
  }

  /** The head of the shortlist, and a draw from the rest of it. */
  private tokensToTry(shortlist: Tokens): Tokens {
    const { num_candidates, sampled_share } = this.params;
    const sampled = Math.floor(sampled_share * num_candidates);
    const rest = shortlist.slice(num_candidates - sampled);
    return [
      ...shortlist.slice(0, num_candidates - sampled),
      ...this.rng.distinct(rest.length, sampled).map((i) => rest[i]),
    ];
  }
}
