import { adamMove, Formula, randomTokens, type Step, setting, type Tokens, z } from "tokenbench";
import { RelaxedOptimizer } from "../relaxation/relaxed-optimizer.ts";
import { CHOICES } from "../relaxation/rounding.ts";
import { rowDots } from "../relaxation/rows.ts";

const params = z.object({
  batch_size: setting.count(10, "Soft samples behind each gradient", { logRange: [2, 32] }),
  lr: setting.positive(0.3, "Adam's step size", { logRange: [0.03, 3] }),
  temperature: setting.of(z.number().min(0.1))(1, "The lower, the harder a sample's tokens", { logRange: [0.1, 2] }),
  initial_coeff: setting.weight(0, "The logit of each starting token; the others have 0", { range: [0, 15] }),
  noise_scale: setting.weight(0, "Normal noise on the starting logits"),
  patience: setting.count(50, "Steps with no new tokens before it starts again"),
});

/** Gradient-based Distributional Attack (Guo et al. 2021, arXiv:2104.13733). */
export class GBDAOptimizer extends RelaxedOptimizer<typeof params> {
  static methodName = "gbda";
  static description = "Learns a distribution over tokens at each position, through Gumbel-softmax samples";
  static params = params;

  /** Steps since the logits were set. */
  private steps = 0;
  /** Steps since new tokens were last scored. */
  private idle = 0;

  async setup(_prompt: string, _target: string | null): Promise<void> {
    await this.startAt(this.ids);
  }

  async step(_stepNum: number): Promise<Step> {
    const { objective } = this;
    const { batch_size, temperature, lr, patience } = this.params;
    if (this.idle >= patience) await this.startAt(randomTokens(objective, this.rng));

    const [logits, seed] = [Formula.kept("logits"), this.rng.int(2 ** 32)]; // [length, vocab]
    const noisy = (count: number): Formula =>
      logits.repeat(count).plus(Formula.noise("gumbel", count * objective.length, seed));
    const samples = noisy(batch_size).over(temperature).softmax(); // [batch · length, vocab]
    // A sample's heaviest tokens are a draw from the distribution.
    const { vectors, draw } = await objective.compute(
      { vectors: samples.embed(), draw: noisy(1).top(CHOICES) },
      { samples },
    );
    const { results, slopes } = await this.relax(vectors);

    // Back through the softmax: w ⊙ (g - w · g), where g = slopes · Eᵀ is the gradient at the sample w.
    const centred = Formula.of(slopes).dotEmbeddings().minus(rowDots(vectors, slopes));
    const gradient = centred
      .times(Formula.kept("samples"))
      .sumRepeats(batch_size)
      .over(batch_size * temperature);
    const { move, keep } = adamMove(gradient, ++this.steps, lr);
    const moved = logits.minus(move);
    const { mode } = await objective.compute({ mode: moved.top(CHOICES) }, { ...keep, logits: moved, samples: null });

    const rounded = await this.scoreRanked([...mode, ...draw]);
    this.idle = rounded.some(({ fresh }) => fresh) ? 0 : this.idle + 1;
    return this.report(results);
  }

  private async startAt(ids: Tokens): Promise<void> {
    const { initial_coeff, noise_scale } = this.params;
    const noise = Formula.noise("normal", ids.length, this.rng.int(2 ** 32)).times(noise_scale);
    await this.objective.compute({}, { logits: noise.plus(Formula.oneHot(ids).times(initial_coeff)) });
    [this.steps, this.idle] = [0, 0];
  }
}
