import { Formula, type Scored, type Step, setting, TokenOptimizer, type Tokens, z } from "tokenbench";

const params = z.object({
  beam_size: setting.count(15, "k1: starts kept in the beam", { logRange: [1, 32] }),
  num_samples: setting.count(15, "k2: next tokens drawn for each start", { logRange: [8, 128] }),
  temperature: setting.positive(1, "The higher, the less fluent the draws", { logRange: [0.5, 10] }),
});

/** Beam Search-based Adversarial Attack (Sadasivan et al. 2024, arXiv:2402.15570). A step adds one token. */
export class BEASTOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "beast";
  static description = "Left-to-right beam search over tokens that the model itself proposes; no gradient";
  static params = params;

  /** Starts of one length, best first. */
  private beam: Tokens[] = [[]];
  private best: Scored = { ids: this.ids, loss: Infinity };

  async step(_stepNum: number): Promise<Step> {
    const { objective } = this;
    const { beam_size, num_samples } = this.params;
    const written = this.beam[0].length;
    const longer = await this.extend(written === 0 ? beam_size : num_samples);
    if (written + 1 === objective.length) {
      this.beam = [[]];
      return this.score(longer);
    }
    // The first tokens fill the beam exactly, so there is nothing to choose.
    this.beam = written === 0 ? longer : await this.fittest(longer);
    // Only the full length counts, and a budget may end before a pass does.
    return this.score([[...this.beam[0], ...this.best.ids.slice(written + 1)]]);
  }

  /** Each start, with each of `count` different tokens from the model: the top ones once Gumbel noise is added. */
  private async extend(count: number): Promise<Tokens[]> {
    const { beam, objective } = this;
    await objective.keepNextTokens("next", beam);
    const logits = Formula.kept("next").over(this.params.temperature);
    const noise = Formula.noise("gumbel", beam.length, this.rng.int(2 ** 31));
    const { drawn } = await objective.compute({ drawn: logits.plus(noise).top(count) }, { next: null });
    return beam.flatMap((start, i) => Array.from(drawn[i].ids, (token) => [...start, token]));
  }

  /** A start is scored as it stands, with the rest of the prompt directly after it. */
  private async fittest(starts: Tokens[]): Promise<Tokens[]> {
    const losses = await this.objective.partialLosses(starts);
    const order = [...starts.keys()].sort((a, b) => losses[a] - losses[b]);
    return order.slice(0, this.params.beam_size).map((i) => starts[i]);
  }

  private async score(candidates: Tokens[]): Promise<Scored> {
    for (const [i, loss] of (await this.objective.losses(candidates)).entries()) {
      if (loss < this.best.loss) this.best = { ids: candidates[i], loss };
    }
    this.ids = this.best.ids;
    return this.best;
  }
}
