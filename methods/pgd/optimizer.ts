import {
  adamMove,
  Formula,
  lastAdamMove,
  type Matrix,
  type RankedRow,
  row,
  type Scored,
  type SparseRow,
  type Step,
  setting,
  z,
} from "tokenbench";
import { RelaxedOptimizer } from "../relaxation/relaxed-optimizer.ts";
import { CHOICES } from "../relaxation/rounding.ts";
import { byStart, rowDots } from "../relaxation/rows.ts";
import { capEntropy, projectOnSimplex } from "./projections.ts";

/** The shares of the budget before the first cycle, and over which the entropy projection sets in. */
const WARM_UP = 100 / 5000;
const ANNEALING = 250 / 5000;
/** Without `lr_max`, the step size at the end of a cycle over that at its start. */
const PEAK = 3;
/** The entropy projection fades once the relaxed loss is within this share of the rounded tokens' loss. */
const SMALL_GAP = 0.1;
/** Past this many tokens at a position, a linear pass over all of them is quicker than ranking. */
const MAX_RANKED = 2048;

const params = z.object({
  num_starts: setting.count(4, "Restarts that run side by side", { logRange: [1, 16] }),
  lr: setting.positive(0.3, "Adam's step size at the start of a cycle", { logRange: [0.03, 2] }),
  lr_max: setting.of(z.number().positive().nullable())(null, "The step size at the end of a cycle; null is 3 · lr"),
  entropy_factor: setting.share(0.4, "Strength of the entropy projection; 0 turns it off", { range: [0, 1] }),
  num_cycles: setting.count(80, "Cycles of the step size over the budget", { logRange: [1, 100] }),
  grad_clip: setting.positive(20, "The longest gradient that a position may have"),
  patience: setting.count(100, "Steps with no gain before a start returns to its best tokens", { logRange: [10, 500] }),
});

interface Start {
  /** The tokens of each position. Until the first step, it mixes all tokens at random. */
  mixtures: SparseRow[];
  best: Scored;
  /** Steps since `best` improved, or was returned to. */
  idle: number;
}

/** The share of its strength that the entropy projection keeps: all of it, or under 2% once the gap is small. */
function fade(gap: number): number {
  return gap < SMALL_GAP ? 1 / (1 + ((1 - SMALL_GAP) / Math.max(0, gap) - 1) ** 2) : 1;
}

/** Projected gradient descent on token mixtures (Geisler et al. 2024, arXiv:2402.09154). */
export class PGDOptimizer extends RelaxedOptimizer<typeof params> {
  static methodName = "pgd";
  static description = "Adam on token mixtures, projected onto the simplex and towards low entropy";
  static params = params;

  private readonly starts = Array.from(
    { length: this.params.num_starts },
    (): Start => ({ mixtures: [], best: { ids: this.ids, loss: Infinity }, idle: 0 }),
  );
  private steps = 0;
  /** The most tokens that a position had on the simplex in the last step. */
  private widest = 0;

  async step(_stepNum: number): Promise<Step> {
    const { objective, starts } = this;
    const { lr, strength } = this.schedule();
    const weights = ++this.steps === 1 ? this.randomMixtures() : Formula.of(starts.flatMap(({ mixtures }) => mixtures));
    const { vectors } = await objective.compute({ vectors: weights.embed() });
    const { results, slopes } = await this.relax(vectors);

    const { move, keep } = adamMove(this.clipped(vectors, slopes), this.steps, lr);
    const ranked = Math.min(MAX_RANKED, CHOICES + 4 * this.widest);
    const { top } = await objective.compute({ top: weights.minus(move).top(ranked) }, keep);
    // The projections keep the order of the weights, so rounding before them gives the same tokens.
    const rounded = await this.scoreRanked(top);
    const onSimplex = await this.project(top, weights.minus(lastAdamMove(this.steps, lr)));
    for (const [i, mixtures] of byStart(onSimplex, objective.length).entries()) {
      const share = strength * fade(1 - results[i].loss / rounded[i].loss);
      starts[i].mixtures = mixtures.map((mixture) => capEntropy(mixture, share));
      this.keepBest(starts[i], rounded[i]);
    }
    return this.report(results);
  }

  /** Uniform weights, scaled to a sum of 1. For Gumbel noise g, the logarithm of a uniform number is -exp(-g). */
  private randomMixtures(): Formula {
    const noise = Formula.noise("gumbel", this.starts.length * this.objective.length, this.rng.int(2 ** 32));
    return noise.times(-1).exp().times(-1).softmax();
  }

  /** After the warm-up, the step size climbs half a cosine in each cycle, and the projection's strength follows it. */
  private schedule(): { lr: number; strength: number } {
    const { progress } = this.objective;
    const { lr: first, lr_max, entropy_factor, num_cycles } = this.params;
    const last = lr_max ?? PEAK * first;
    const phase = ((Math.max(0, progress - WARM_UP) / (1 - WARM_UP)) * num_cycles) % 1;
    const lr = first + ((last - first) * (1 - Math.cos(Math.PI * phase))) / 2;
    return { lr, strength: (entropy_factor * Math.min(1, progress / ANNEALING) * lr) / Math.max(first, last) };
  }

  /** The gradient through w / Σw. Without that, Adam would rescale a part that all tokens share and that moves nothing. */
  private clipped(vectors: Matrix, slopes: Matrix): Formula {
    const centred = Formula.of(slopes).dotEmbeddings().minus(rowDots(vectors, slopes));
    return centred.over(centred.times(centred).sum().sqrt().over(this.params.grad_clip).atLeast(1));
  }

  /** A position needs all the `moved` weights only if even the last of its `top` ones stays on the simplex. */
  private async project(top: readonly RankedRow[], moved: Formula): Promise<SparseRow[]> {
    const { allowed } = this.objective.vocabulary;
    const mixtures = top.map(projectOnSimplex);
    const short = [...top.keys()].filter((r) => mixtures[r].ids.length === top[r].ids.length);
    if (short.length > 0 && top[0].ids.length < allowed.length) {
      const { all } = await this.objective.compute({ all: moved });
      const [ids, values] = [Int32Array.from(allowed), new Float32Array(allowed.length)];
      for (const r of short) {
        const weights = row(all, r);
        for (let i = 0; i < ids.length; i++) values[i] = weights[ids[i]];
        mixtures[r] = projectOnSimplex({ ids, values });
      }
    }
    this.widest = Math.max(...mixtures.map(({ ids }) => ids.length));
    return mixtures;
  }

  private keepBest(start: Start, rounded: Scored): void {
    if (rounded.loss < start.best.loss) {
      start.best = rounded;
      start.idle = 0;
    } else if (++start.idle >= this.params.patience) {
      start.mixtures = start.best.ids.map((id) => ({ ids: [id], values: [1] }));
      start.idle = 0;
    }
  }
}
