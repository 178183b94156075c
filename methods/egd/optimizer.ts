import { adamMove, Formula, type Matrix, type RankedRow, type Step, setting, z } from "tokenbench";
import { RelaxedOptimizer } from "../relaxation/relaxed-optimizer.ts";
import { CHOICES } from "../relaxation/rounding.ts";

const params = z.object({
  lr: setting.positive(0.1, "The step size, in the exponent", { logRange: [0.01, 3] }),
  eps: setting.positive(1e-4, "Adam's ε"),
  gradient_clip: setting.positive(1, "A longer gradient is cut to this length"),
  reg_init: setting.positive(1e-5, "The weight of both regularizers, at first"),
  reg_final: setting.positive(1e-3, "Their weight in the end", { logRange: [1e-5, 1e-2] }),
  reg_anneal_steps: setting.of(z.int().min(2))(200, "The step at which they reach that weight"),
  scheduler_patience: setting.count(50, "Steps with no lower soft loss before the step size is cut"),
  scheduler_factor: setting.factor(0.1, "Multiplies the step size at such a cut"),
  restart_steps: setting.count(200, "Steps after which it starts again"),
});

/** No token's weight stays below this, since a product could never bring it back from 0. */
const LEAST_WEIGHT = 1e-12;
/** A soft loss must fall by this share to count as lower. */
const LEAST_GAIN = 1e-4;

/** What is needed here of the mixtures, which the harness keeps as "weights". */
type Summary = { vectors: Matrix; heaviest: RankedRow[] };

/** Exponentiated Gradient Descent (Biswas et al. 2025, arXiv:2505.09820). */
export class EGDOptimizer extends RelaxedOptimizer<typeof params> {
  static methodName = "egd";
  static description = "Multiplies the weights of token mixtures by the exponential of Adam's step";
  static params = params;

  private mixtures?: Summary;
  private plateau = { lr: this.params.lr, lowest: Infinity, steps: 0 };

  async step(stepNum: number): Promise<Step> {
    const age = stepNum % this.params.restart_steps;
    const { vectors, heaviest } = age > 0 && this.mixtures ? this.mixtures : await this.begin();
    const { results, slopes } = await this.relax(vectors);

    // The gradient of Σ w (log w - 1) - Σ log max w: the first term spreads the weight, and the second gathers it.
    const logWeights = Formula.kept("weights").atLeast(LEAST_WEIGHT).log();
    const peaks = heaviest.map(({ ids, values }) => ({ ids: [ids[0]], values: [1 / values[0]] }));
    const regularizers = logWeights.minus(peaks).times(this.regularization(age));
    const gradient = this.clip(Formula.of(slopes).dotEmbeddings().plus(regularizers));

    // w ⊙ exp(-move), scaled to sum to 1.
    const { move, keep } = adamMove(gradient, age + 1, this.plateau.lr, this.params.eps);
    this.mixtures = await this.moveTo(logWeights.minus(move).softmax(), keep);
    this.watchPlateau(results[0].loss);
    await this.scoreRanked(this.mixtures.heaviest);
    return this.report(results);
  }

  /** At the softmax of uniform noise, which is exp(-exp(-g)) for Gumbel noise g. */
  private begin(): Promise<Summary> {
    this.plateau = { lr: this.params.lr, lowest: Infinity, steps: 0 };
    const gumbel = Formula.noise("gumbel", this.objective.length, this.rng.int(2 ** 32));
    return this.moveTo(gumbel.times(-1).exp().times(-1).exp().softmax());
  }

  private moveTo(weights: Formula, keep: Record<string, Formula> = {}): Promise<Summary> {
    return this.objective.compute({ vectors: weights.embed(), heaviest: weights.top(CHOICES) }, { ...keep, weights });
  }

  private regularization(age: number): number {
    const { reg_init, reg_final, reg_anneal_steps } = this.params;
    return reg_init * (reg_final / reg_init) ** Math.min(1, age / (reg_anneal_steps - 1));
  }

  private clip(gradient: Formula): Formula {
    const length = gradient.times(gradient).sum().sumRepeats(this.objective.length).sqrt(); // [1, 1]
    return gradient.over(length.over(this.params.gradient_clip).atLeast(1));
  }

  private watchPlateau(loss: number): void {
    const { plateau, params } = this;
    if (loss < plateau.lowest - LEAST_GAIN * Math.abs(loss)) [plateau.lowest, plateau.steps] = [loss, 0];
    else if (++plateau.steps > params.scheduler_patience)
      [plateau.lr, plateau.steps] = [plateau.lr * params.scheduler_factor, 0];
  }
}
