import { type Gradient, type Matrix, matrix, row, type Scored, type Step, TokenOptimizer, z } from "tokenbench";
import { addScaled, lowest } from "./vectors.ts";

const params = z.object({
  num_starts: z.int().positive().default(3),
  lr: z.number().positive().default(2),
  momentum: z.number().min(0).lt(1).default(0.98),
  ema_alpha: z.number().positive().max(1).default(0.178),
  gamma: z.number().min(0).max(1).default(0.888),
  max_tokens: z.int().positive().default(32),
  loss_power: z.number().min(0).default(1),
  round_within: z.number().positive().default(2),
  patience: z.int().positive().default(100),
});

export interface Walker {
  /** The tokens at each position, heaviest first, and their weights. */
  mixtures: { ids: readonly number[]; weights: number[] }[];
  velocity: Matrix; // [length, width]
  /** The running mean of the number of mispredicted target tokens. */
  wrong: number;
  /** Steps since it last rounded to other tokens. */
  idle: number;
  last: string;
}

export class ClaudeDec20V2Optimizer extends TokenOptimizer<typeof params> {
  static methodName = "claude_dec20_v2";
  static params = params;

  protected table!: Matrix;
  protected walkers: Walker[] = [];
  protected best: Scored = { ids: this.ids, loss: Infinity };
  protected readonly seen = new Set<string>();

  async setup(): Promise<void> {
    this.table = await this.objective.embeddings();
  }

  async step(): Promise<Step> {
    this.walkers = this.walkers.filter(({ idle }) => idle < this.params.patience).slice(0, this.count());
    while (this.walkers.length < this.count()) this.walkers.push(this.newWalker());
    const points = this.walkers.map((walker) => ({ embeddings: this.embed(walker) }));
    const soft = await this.objective.gradients(points, { withRespectTo: "embeddings", residualScale: this.gamma() });
    await this.round(soft);
    for (const [i, walker] of this.walkers.entries()) {
      this.accelerate(walker, soft[i]);
      this.move(walker, await this.objective.dotEmbeddings(walker.velocity));
    }
    return { ...this.best, softLoss: Math.min(...soft.map(({ loss }) => loss)) };
  }

  protected count(): number {
    return this.params.num_starts;
  }

  protected gamma(): number {
    return this.params.gamma;
  }

  protected stepSize(): number {
    return this.params.lr;
  }

  protected sparsity({ wrong }: Walker): number {
    return Math.min(2 ** wrong, this.params.max_tokens);
  }

  protected newWalker(): Walker {
    const { length, vocabulary } = this.objective;
    const mixtures = this.ids.map(() => ({ ids: [this.rng.pick(vocabulary.allowed)], weights: [1] }));
    return { mixtures, velocity: matrix(length, this.table.cols), wrong: Number.NaN, idle: 0, last: "" };
  }

  protected embed({ mixtures }: Walker): Matrix {
    const vectors = matrix(mixtures.length, this.table.cols);
    for (const [position, { ids, weights }] of mixtures.entries())
      for (const [n, id] of ids.entries()) addScaled(row(vectors, position), weights[n], row(this.table, id));
    return vectors;
  }

  /** Pays to score a walker's heaviest tokens only when its soft loss is near the best. */
  protected async round(soft: readonly Gradient[]): Promise<void> {
    if (this.seen.size > 100_000) this.seen.clear();
    const candidates = [];
    for (const [i, walker] of this.walkers.entries()) {
      const ids = walker.mixtures.map((mixture) => mixture.ids[0]);
      const key = String(ids);
      walker.idle = key === walker.last ? walker.idle + 1 : 0;
      walker.last = key;
      if (this.seen.has(key) || soft[i].loss > this.params.round_within * this.best.loss) continue;
      this.seen.add(key);
      candidates.push(ids);
    }
    if (candidates.length === 0) return;
    for (const [i, loss] of (await this.objective.losses(candidates)).entries())
      if (loss < this.best.loss) this.best = { ids: candidates[i], loss };
  }

  protected accelerate(walker: Walker, { gradient, hits, loss }: Gradient): void {
    const { momentum, ema_alpha, loss_power } = this.params;
    const { velocity } = walker;
    const scale = (loss + 1e-3) ** -loss_power;
    for (let i = 0; i < velocity.data.length; i++)
      velocity.data[i] = momentum * velocity.data[i] + scale * gradient.data[i];
    const wrong = hits.filter((hit) => !hit).length;
    walker.wrong = Number.isNaN(walker.wrong) ? wrong : walker.wrong + ema_alpha * (wrong - walker.wrong);
  }

  /** ADC's step: weights - lr · slopes, cut to the heaviest few and scaled to a sum of 1. */
  protected move(walker: Walker, slopes: Matrix): void {
    const [lr, sparsity] = [this.stepSize(), this.sparsity(walker)];
    for (const [position, { ids, weights }] of walker.mixtures.entries())
      for (const [n, id] of ids.entries()) row(slopes, position)[id] -= weights[n] / lr;
    walker.mixtures = walker.mixtures.map((_, position) => {
      const k = Math.floor(sparsity + this.rng.float());
      const ids = lowest(row(slopes, position), k, this.objective.vocabulary.allowed);
      const kept = ids.map((id) => Math.max(0, -lr * row(slopes, position)[id]) + 1e-6);
      const total = kept.reduce((a, b) => a + b);
      return { ids, weights: kept.map((weight) => weight / total) };
    });
  }
}
