import { type Step, setting, TokenOptimizer, type Tokens, z } from "tokenbench";

const SCHEDULES = ["fixed", "probability", "none"] as const;

const params = z.object({
  num_candidates: setting.count(1, "Candidates scored in each step", { logRange: [1, 512] }),
  n_replace: setting.count(4, "The length of the block that is replaced, at first", { range: [1, 8] }),
  schedule: setting.of(z.enum(SCHEDULES))("fixed", "What makes the block shorter", { choices: SCHEDULES }),
  restart_steps: setting.count(10_000, "Steps after which the search returns to its start"),
});

/** The block is halved once each of these is passed. */
const HALVING_STEPS = [10, 25, 50, 100, 500];
const HALVING_PROBABILITIES = [0.01, 0.1];

/** The random search of Andriushchenko et al. (2024, arXiv:2404.02151). */
export class PRSOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "prs";
  static description = "Replaces a block of tokens at random, ever shorter, and keeps an improvement; no gradient";
  static params = params;

  private readonly start = this.ids;
  private loss = Infinity;

  async step(stepNum: number): Promise<Step> {
    const age = stepNum % this.params.restart_steps;
    if (age === 0) [this.ids, [this.loss]] = [this.start, await this.objective.losses([this.start])];

    const size = this.blockSize(age + 1);
    const candidates = Array.from({ length: this.params.num_candidates }, () => this.withRandomBlock(size));
    // Not `best`: with one candidate a step, `filter_retok` often rejects many steps in a row, which would end the run.
    for (const [i, loss] of (await this.objective.losses(candidates)).entries()) {
      if (loss < this.loss) [this.ids, this.loss] = [candidates[i], loss];
    }
    return { ids: this.ids, loss: this.loss };
  }

  private blockSize(iteration: number): number {
    const passed = {
      fixed: HALVING_STEPS.filter((steps) => iteration > steps),
      probability: HALVING_PROBABILITIES.filter((probability) => Math.exp(-this.loss) > probability),
      none: [],
    }[this.params.schedule];
    return Math.max(1, this.params.n_replace >> passed.length);
  }

  /** A block that would pass the end is cut there. */
  private withRandomBlock(size: number): Tokens {
    const { length, vocabulary } = this.objective;
    const first = this.rng.int(length);
    return this.ids.map((id, i) => (i >= first && i < first + size ? this.rng.pick(vocabulary.allowed) : id));
  }
}
