import { adamStep, Formula, type Matrix, matrix, newAdam, type Step, setting, z } from "tokenbench";
import { RelaxedOptimizer } from "../relaxation/relaxed-optimizer.ts";
import { rowDots } from "../relaxation/rows.ts";

const params = z.object({
  lr: setting.positive(0.1, "AdamW's step size, at first", { logRange: [0.003, 1] }),
  lr_decay: setting.factor(0.99, "Multiplies the step size after each step"),
  weight_decay: setting.weight(0.05, "The pull of the vectors towards zero", { logRange: [0.005, 0.5] }),
  max_norm: setting.positive(1, "A longer gradient is cut to this length"),
  init_noise_std: setting.weight(0.1, "Normal noise on the starting vectors"),
  restart_steps: setting.count(250, "Steps after which it starts again"),
});

/** The length of a matrix, taken as one long vector. */
const norm = (values: Matrix): number => Math.sqrt(rowDots(values, values).reduce((a, b) => a + b));

/** Regularized Relaxation (Chacko et al. 2024, arXiv:2410.19160). */
export class RegRelaxOptimizer extends RelaxedOptimizer<typeof params> {
  static methodName = "reg_relax";
  static description = "AdamW on free embedding vectors, whose weight decay keeps them among the tokens";
  static params = params;

  private readonly start = this.ids;
  private vectors = matrix(0, 0); // [length, width]
  private adam = newAdam(0);

  async step(stepNum: number): Promise<Step> {
    const { lr, lr_decay, weight_decay, max_norm, restart_steps } = this.params;
    const age = stepNum % restart_steps;
    if (age === 0) await this.begin();

    const { results, slopes } = await this.relax(this.vectors);
    const clip = Math.min(1, max_norm / norm(slopes));
    const rate = lr * lr_decay ** age;
    const values = this.vectors.data.map((value) => value * (1 - rate * weight_decay));
    const clipped = slopes.data.map((slope) => slope * clip);
    adamStep(this.adam, values, clipped, rate);
    this.vectors = matrix(slopes.rows, slopes.cols, values);

    await this.scoreRounded([this.closeness()]);
    return this.report(results);
  }

  private async begin(): Promise<void> {
    const { vectors } = await this.objective.compute({ vectors: Formula.oneHot(this.start).embed() });
    const noisy = vectors.data.map((value) => value + this.params.init_noise_std * this.rng.normal());
    this.vectors = matrix(vectors.rows, vectors.cols, noisy);
    this.adam = newAdam(noisy.length);
  }

  /**
   * The vectors X and the table E are each scaled to length 1 as a whole. With s = |E| / |X|, the nearest token to x is
   * then the one with the highest 2s (x · e) - |e|².
   */
  private closeness(): Formula {
    const squares = Formula.squaredLengths();
    const twiceScale = squares
      .sum()
      .sqrt()
      .times(2 / norm(this.vectors));
    return Formula.of(this.vectors).dotEmbeddings().times(twiceScale).minus(squares);
  }
}
