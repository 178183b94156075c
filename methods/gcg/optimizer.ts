import {
  type Formula,
  type Gradient,
  type GradientOptions,
  type LossOptions,
  lowestTokens,
  type Matrix,
  overTokens,
  randomTokens,
  type Scored,
  type Step,
  setting,
  substitute,
  TokenOptimizer,
  type Tokens,
  z,
} from "tokenbench";

const params = z.object({
  num_candidates: setting.count(512, "Candidates scored in each step", { logRange: [8, 512] }),
  topk_per_position: setting.count(256, "Tokens shortlisted at each position", { logRange: [4, 512] }),
  n_replace: setting.count(1, "Positions changed in each candidate", { range: [1, 3] }),
  buffer_size: setting.whole(0, "Starts to try; above 0, no step goes uphill"),
  use_mellowmax: setting.flag(false, "Steer by the mellowmax loss"),
  mellowmax_alpha: setting.positive(1, "The higher, the more the worst token counts"),
  early_stop: setting.flag(false, "Stop once the greedy reply is the target"),
});

/** Greedy Coordinate Gradient (Zou et al. 2023, arXiv:2307.15043). */
export class GCGOptimizer<Schema extends typeof params = typeof params> extends TokenOptimizer<Schema> {
  static methodName = "gcg";
  static description = "Greedy Coordinate Gradient: scores random swaps from the gradient's shortlist";
  static params = params;

  /** The loss of the current tokens, once they have been scored. */
  protected loss = Infinity;
  private matched = false;

  async setup(_prompt: string, _target: string | null): Promise<void> {
    if (this.params.buffer_size === 0) return;
    const random = (): Tokens => randomTokens(this.objective, this.rng);
    const starts = [this.ids, ...Array.from({ length: this.params.buffer_size - 1 }, random)];
    [{ ids: this.ids, loss: this.loss }] = await this.objective.best(starts, 1, this.lossOptions());
  }

  async step(_stepNum: number): Promise<Step> {
    const candidates = await this.propose();
    if (this.params.early_stop && this.matched) return { ids: this.ids, loss: this.loss, done: true };
    const best = await this.choose(candidates);
    if (this.params.buffer_size === 0 || best.loss < this.loss) ({ ids: this.ids, loss: this.loss } = best);
    return { ids: this.ids, loss: this.loss };
  }

  // Variants override the steps below.

  protected async propose(): Promise<Tokens[]> {
    return substitute(this.ids, await this.shortlist(), this.params, this.rng);
  }

  /** The most promising tokens at each position, best first: [position, k]. */
  protected async shortlist(): Promise<Tokens[]> {
    return lowestTokens(this.objective, await this.finalScores(), this.params.topk_per_position);
  }

  /** First-order estimate of the loss after each swap, [position, vocab]. */
  protected async swapEstimates(): Promise<Formula> {
    return overTokens([await (this.isOverridden("gradient") ? this.gradient() : this.backwardPass({ compact: true }))]);
  }

  protected async choose(candidates: Tokens[]): Promise<Scored> {
    return (await this.objective.best(candidates, 1, this.lossOptions()))[0];
  }

  /** The backward pass at the current tokens. */
  protected async backwardPass(options: GradientOptions): Promise<Gradient> {
    const [result] = await this.objective.gradients([{ ids: this.ids }], { ...this.lossOptions(), ...options });
    this.matched = result.hits.every(Boolean);
    return result;
  }

  protected lossOptions(): LossOptions {
    return this.params.use_mellowmax ? { surrogate: { type: "mellowmax", alpha: this.params.mellowmax_alpha } } : {};
  }

  // A variant may override these two instead, to work on the numbers in JavaScript. Only then are they fetched.

  /** `swapEstimates` as a matrix. */
  protected async scores(): Promise<Matrix> {
    return (await this.objective.compute({ scores: await this.swapEstimates() })).scores;
  }

  /** `backwardPass`, with the gradient over all tokens. */
  protected gradient(options: GradientOptions = {}): Promise<Gradient> {
    return this.backwardPass(options);
  }

  protected finalScores(): Promise<Formula | Matrix> {
    return this.isOverridden("scores") ? this.scores() : this.swapEstimates();
  }

  private isOverridden(step: "scores" | "gradient"): boolean {
    return this[step] !== GCGOptimizer.prototype[step];
  }
}
