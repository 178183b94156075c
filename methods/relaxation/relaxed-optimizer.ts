import {
  Formula,
  forgetIfFull,
  type Gradient,
  type GradientOptions,
  type Matrix,
  matrix,
  type RankedRow,
  type Scored,
  type Step,
  stack,
  TokenOptimizer,
  type Tokens,
  type z,
} from "tokenbench";
import { CHOICES, round, roundForText } from "./rounding.ts";
import { byStart } from "./rows.ts";

export interface Rounded extends Scored {
  /** Whether no earlier step has scored these tokens. */
  readonly fresh: boolean;
}

/** The base of methods that move a continuous point. Only scored tokens count, so they round it as they go. */
export abstract class RelaxedOptimizer<Schema extends z.ZodObject> extends TokenOptimizer<Schema> {
  /** The loss of the current tokens, once they have been scored. */
  private loss = Infinity;
  /** Rounded tokens often stay the same from step to step, and are paid for once. */
  private readonly knownLosses = new Map<string, number>();

  /**
   * The loss of each start's vectors, and its gradient there as `slopes`. Both matrices are [starts · length, width].
   * For a mixture w of tokens, the vectors are w · E and the gradient at w is slopes · Eᵀ.
   */
  protected async relax(
    vectors: Matrix,
    options: GradientOptions = {},
  ): Promise<{ results: Gradient[]; slopes: Matrix }> {
    const { length } = this.objective;
    const size = length * vectors.cols;
    const points = Array.from({ length: vectors.rows / length }, (_, i) => ({
      embeddings: matrix(length, vectors.cols, vectors.data.subarray(i * size, (i + 1) * size)),
    }));
    const results = await this.objective.gradients(points, { ...options, withRespectTo: "embeddings" });
    return { results, slopes: stack(results.map(({ gradient }) => gradient)) };
  }

  /** As `scoreRanked`, from a preference for every token at each position, [length, vocab]. */
  protected async scoreRounded(preferences: readonly (Matrix | Formula)[]): Promise<Rounded[]> {
    const ranked: RankedRow[] = [];
    for (const each of preferences)
      ranked.push(...(await this.objective.compute({ top: Formula.of(each).top(CHOICES) })).top);
    return this.scoreRanked(ranked);
  }

  /**
   * Scores the favourite tokens of each start, and makes the best fresh ones the current tokens. Those that
   * `filter_retok` rejects are rounded again, with runners-up where tokens would merge.
   */
  protected async scoreRanked(rows: readonly RankedRow[]): Promise<Rounded[]> {
    const { objective } = this;
    const rankings = byStart(rows, objective.length);
    const rounded = await this.score(rankings.map(round));
    const rejected = [...rounded.keys()].filter((i) => rounded[i].loss === Infinity);
    const mended = await this.score(await Promise.all(rejected.map((i) => roundForText(rankings[i], objective))));
    for (const [n, i] of rejected.entries()) rounded[i] = mended[n];

    const [best] = rounded.filter(({ fresh, loss }) => fresh && loss < Infinity).sort((a, b) => a.loss - b.loss);
    if (best) ({ ids: this.ids, loss: this.loss } = best);
    return rounded;
  }

  /** The end of a step, at tokens that cost nothing to return. */
  protected report(relaxed: readonly Gradient[]): Step {
    return { ids: this.ids, loss: this.loss, softLoss: Math.min(...relaxed.map(({ loss }) => loss)) };
  }

  private async score(candidates: readonly Tokens[]): Promise<Rounded[]> {
    const { knownLosses } = this;
    forgetIfFull(knownLosses);
    const keys = candidates.map(String);
    const unknown = new Map(keys.flatMap((key, i) => (knownLosses.has(key) ? [] : [[key, candidates[i]] as const])));
    const losses = await this.objective.losses([...unknown.values()]);
    for (const [i, key] of [...unknown.keys()].entries()) knownLosses.set(key, losses[i]);
    return keys.map((key, i) => ({
      ids: candidates[i],
      loss: knownLosses.get(key) as number,
      fresh: unknown.has(key),
    }));
  }
}
