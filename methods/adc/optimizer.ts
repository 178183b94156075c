import {
  Formula,
  type Gradient,
  type GradientOptions,
  type Matrix,
  type RankedRow,
  type SparseRow,
  type Step,
  setting,
  z,
} from "tokenbench";
import { RelaxedOptimizer } from "../relaxation/relaxed-optimizer.ts";
import { CHOICES } from "../relaxation/rounding.ts";
import { byStart } from "../relaxation/rows.ts";
import { heaviest } from "./heaviest.ts";

/** At least this many positions keep one token more than ⌊S⌋, so a start never becomes hard tokens alone. */
const LEAST_WIDER = 5;

const params = z.object({
  num_starts: setting.count(4, "Restarts that run side by side", { logRange: [1, 16] }),
  lr: setting.positive(40, "Step size, for the loss averaged over restarts", { logRange: [0.1, 400] }),
  momentum: setting.belowOne(0.99, "Velocity kept in a step", { choices: [0.8, 0.9, 0.95, 0.98, 0.99, 0.995] }),
  ema_alpha: setting.factor(0.01, "How fast the count of wrong tokens is followed", { logRange: [0.003, 0.3] }),
  patience: setting.whole(200, "Steps with no new tokens before a start is redrawn; 0 is never"),
});

interface Start {
  /** The tokens of each position. Until its first step, a start mixes all tokens at random. */
  mixtures?: SparseRow[];
  /** [length, width]. The velocity over tokens is this times Eᵀ, as each gradient is. */
  velocity?: Float32Array;
  /** The running mean of the number of mispredicted target tokens. */
  wrong?: number;
  /** Steps since it last rounded to new tokens. */
  idle: number;
}

/** Adaptive Dense-to-sparse Constrained optimization (Hu et al. 2024, arXiv:2405.09113). */
export class ADCOptimizer<Schema extends typeof params = typeof params> extends RelaxedOptimizer<Schema> {
  static methodName = "adc";
  static description = "Momentum descent on token mixtures that get sparser as more of the target is predicted";
  static params = params;

  private starts: Start[] = [];

  async step(_stepNum: number): Promise<Step> {
    const { objective } = this;
    const { num_starts, patience } = this.params;
    const starts = this.starts.filter(({ idle }) => patience === 0 || idle < patience);
    while (starts.length < num_starts) starts.push({ idle: 0 });
    this.starts = starts;

    const weights = this.weights(); // [starts · length, vocab]
    const { vectors } = await objective.compute({ vectors: weights.embed() });
    const { results, slopes } = await this.relax(vectors, this.gradientOptions());
    const sparsities = starts.map((start, i) => this.sparsity(start, results[i]));
    const moved = weights.plus(Formula.of(this.accelerate(slopes)).times(-this.stepSize()).dotEmbeddings());
    const { top } = await objective.compute({
      top: moved.top(Math.max(CHOICES, Math.floor(Math.max(...sparsities)) + 1)),
    });

    const rounded = await this.scoreRanked(top);
    for (const [i, ranking] of byStart(top, objective.length).entries()) {
      starts[i].mixtures = this.sparsify(ranking, sparsities[i]);
      starts[i].idle = rounded[i].fresh ? 0 : starts[i].idle + 1;
    }
    this.log("sparsity", Math.min(...sparsities));
    return this.report(results);
  }

  /** Each restart's gradient is that of its own loss, so the mean over restarts divides the step. */
  protected stepSize(): number {
    return this.params.lr / this.params.num_starts;
  }

  protected gradientOptions(): GradientOptions {
    return {};
  }

  private weights(): Formula {
    const { starts, ids } = this;
    const known = Formula.of(starts.flatMap(({ mixtures }) => mixtures ?? ids.map(() => ({ ids: [], values: [] }))));
    const isNew = starts.flatMap(({ mixtures }) => ids.map(() => Number(!mixtures)));
    if (!isNew.includes(1)) return known;
    return known.plus(
      Formula.noise("normal", isNew.length, this.rng.int(2 ** 32))
        .softmax()
        .times(isNew),
    );
  }

  /** Turns the slopes into the starts' new velocities, in place. */
  private accelerate(slopes: Matrix): Matrix {
    const { momentum } = this.params;
    const size = slopes.data.length / this.starts.length;
    for (const [n, start] of this.starts.entries()) {
      const [before, now] = [start.velocity, slopes.data.subarray(n * size, (n + 1) * size)];
      if (before) for (let i = 0; i < size; i++) now[i] += momentum * before[i];
      start.velocity = now;
    }
    return slopes;
  }

  /** S = 2^wrong, the number of tokens that a position keeps. */
  private sparsity(start: Start, { hits }: Gradient): number {
    const wrong = hits.filter((hit) => !hit).length;
    start.wrong ??= wrong;
    start.wrong += this.params.ema_alpha * (wrong - start.wrong);
    return Math.min(2 ** start.wrong, Math.ceil(this.objective.vocabulary.allowed.length / 2));
  }

  /** Random positions keep one token more than ⌊S⌋, as many of them as makes the mean S. */
  private sparsify(ranking: readonly RankedRow[], sparsity: number): SparseRow[] {
    const { length } = ranking;
    const wider = new Set(this.rng.distinct(length, Math.max(LEAST_WIDER, Math.floor((sparsity % 1) * length))));
    return ranking.map((tokens, position) => heaviest(tokens, Math.floor(sparsity) + Number(wider.has(position))));
  }
}
