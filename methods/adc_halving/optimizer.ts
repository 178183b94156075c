import {
  Formula,
  firstSeen,
  forgetIfFull,
  type Gradient,
  type Matrix,
  matrix,
  randomTokens,
  type Scored,
  type SparseRow,
  type Step,
  setting,
  stack,
  type Tokens,
  z,
} from "tokenbench";
import { heaviest } from "../adc/heaviest.ts";
import { RelaxedOptimizer } from "../relaxation/relaxed-optimizer.ts";
import { byStart } from "../relaxation/rows.ts";
import { steepestSwaps } from "./swaps.ts";

const params = z.object({
  num_starts: setting.count(20, "Walkers at the start", { logRange: [4, 64] }),
  num_survivors: setting.count(2, "Walkers after the halving", { range: [1, 4] }),
  halving_from: setting.share(0.3, "The share of the budget at which the halving starts"),
  halving_over: setting.factor(0.55, "The share that it takes"),
  polish_from: setting.share(0.94, "The share at which single swaps take over"),
  lr: setting.positive(2, "Step size", { logRange: [0.2, 20] }),
  momentum: setting.belowOne(0.98, "Share of the velocity that a step keeps", { choices: [0.9, 0.95, 0.98, 0.99] }),
  ema_alpha: setting.factor(0.178, "How fast the count of wrong tokens is followed"),
  lsgm_gamma: setting.share(0.888, "Scale of the gradient through each branch", { range: [0.5, 1] }),
  max_tokens: setting.count(32, "The most tokens mixed at one position"),
  patience: setting.count(100, "Steps with no new tokens before a walker is redrawn"),
});

/** A walker's standing is a running mean of the log of its soft loss, which starts at `first`. */
const LEVEL = { first: 2, rate: 0.08 };
/** Keeps the log of a loss, and its slope, finite. */
const LOSS_FLOOR = 1e-3;
/** Over the second half of the budget, the step size falls to this share. */
const LAST_LR_SHARE = 0.25;
const SWAPS_TO_A_STEP = 16;

interface Walker {
  /** The tokens at each position, heaviest first, and their weights. */
  mixtures: SparseRow[];
  /** [length, width]. The velocity over tokens is this times Eᵀ, as each gradient is. */
  velocity?: Matrix;
  level: number;
  /** The running mean of the number of mispredicted target tokens. */
  wrong?: number;
  /** Its heaviest tokens, and the steps since they changed. */
  rounded: string;
  idle: number;
}

/** The champion of the research run dec20. */
export class ADCHalvingOptimizer extends RelaxedOptimizer<typeof params> {
  static methodName = "adc_halving";
  static description = "ADC from many starts, with successive halving and a last polish by single swaps";
  static params = params;

  private walkers: Walker[] = [];
  private best: Scored = { ids: this.ids, loss: Infinity };
  private readonly scored = new Set<string>();
  private swaps: Tokens[] = [];

  async step(): Promise<Step> {
    if (this.objective.progress >= this.params.polish_from) return this.polish();
    this.halve();
    const weights = Formula.of(this.walkers.flatMap(({ mixtures }) => mixtures)); // [walkers · length, vocab]
    const { vectors } = await this.objective.compute({ vectors: weights.embed() });
    const { results } = await this.relax(vectors, { residualScale: this.params.lsgm_gamma });
    await this.round(results);
    await this.move(weights, stack(this.walkers.map((walker, i) => this.accelerate(walker, results[i]))));
    return { ...this.best, softLoss: Math.min(...results.map(({ loss }) => loss)) };
  }

  /** A walker's basin is decided early, so their number falls geometrically, and those with the highest loss go. */
  private halve(): void {
    const { num_starts, num_survivors, halving_from, halving_over, patience } = this.params;
    const along = Math.min(1, Math.max(0, (this.objective.progress - halving_from) / halving_over));
    const count = Math.round(num_starts * (num_survivors / num_starts) ** along);
    this.walkers = this.walkers
      .filter(({ idle }) => idle < patience)
      .sort((a, b) => a.level - b.level)
      .slice(0, count);
    while (this.walkers.length < count) {
      const mixtures = randomTokens(this.objective, this.rng).map((id) => ({ ids: [id], values: [1] }));
      this.walkers.push({ mixtures, level: LEVEL.first, rounded: "", idle: 0 });
    }
  }

  /** Pays to score a walker's heaviest tokens only when its soft loss is under twice the best. */
  private async round(soft: readonly Gradient[]): Promise<void> {
    forgetIfFull(this.scored);
    const candidates: Tokens[] = [];
    for (const [i, walker] of this.walkers.entries()) {
      const ids = walker.mixtures.map((mixture) => mixture.ids[0]);
      walker.idle = String(ids) === walker.rounded ? walker.idle + 1 : 0;
      walker.rounded = String(ids);
      const isClose = soft[i].loss <= this.best.loss + Math.abs(this.best.loss);
      if (isClose && firstSeen(this.scored, ids)) candidates.push(ids);
    }
    for (const [i, loss] of (await this.objective.losses(candidates)).entries())
      if (loss < this.best.loss) this.best = { ids: candidates[i], loss };
  }

  /** v ← momentum · v + ∇ log loss. Gives the new velocity. */
  private accelerate(walker: Walker, { gradient, hits, loss }: Gradient): Matrix {
    const { momentum, ema_alpha } = this.params;
    const [size, wrong] = [Math.abs(loss) + LOSS_FLOOR, hits.filter((hit) => !hit).length];
    walker.velocity ??= matrix(gradient.rows, gradient.cols);
    const { data } = walker.velocity;
    for (let i = 0; i < data.length; i++) data[i] = momentum * data[i] + gradient.data[i] / size;
    walker.wrong ??= wrong;
    walker.wrong += ema_alpha * (wrong - walker.wrong);
    walker.level += LEVEL.rate * (Math.log(size) - walker.level);
    return walker.velocity;
  }

  /** ADC's step: weights − lr · velocity · Eᵀ, cut to the heaviest 2^wrong and scaled to a sum of 1. */
  private async move(weights: Formula, velocities: Matrix): Promise<void> {
    const { objective, params, rng, walkers } = this;
    const lr = params.lr * Math.min(1, LAST_LR_SHARE ** (2 * objective.progress - 1));
    const sparsities = walkers.map(({ wrong = 0 }) => Math.min(2 ** wrong, params.max_tokens));
    const moved = weights.minus(Formula.of(velocities).times(lr).dotEmbeddings());
    const { top } = await objective.compute({ top: moved.top(Math.ceil(Math.max(...sparsities))) });
    for (const [i, ranking] of byStart(top, objective.length).entries())
      walkers[i].mixtures = ranking.map((tokens) => heaviest(tokens, Math.floor(sparsities[i] + rng.float())));
  }

  private async polish(): Promise<Step> {
    if (this.swaps.length === 0) this.swaps = await steepestSwaps(this.best.ids, this.objective);
    const [found] = await this.objective.best(this.swaps.splice(0, SWAPS_TO_A_STEP));
    if (found.loss < this.best.loss) [this.best, this.swaps] = [found, []];
    return this.best;
  }
}
