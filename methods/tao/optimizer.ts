import { dealSwaps, Formula, row, setting, type Tokens, withDefault } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";
import { sampleSoftmax } from "./sample-softmax.ts";

const params = GCGOptimizer.params.extend({
  num_candidates: withDefault(GCGOptimizer.params.shape.num_candidates, 256),
  temperature: setting.positive(0.5, "The lower, the more the draw favours long steps", { logRange: [0.005, 5] }),
});

/** Keeps the cosine at 0 for a token that shares the current token's embedding. */
const EPSILON = 1e-12;

/** Some tokens for one position, each with the step that it makes against the gradient: -g · (e_token - e_current). */
interface Moves {
  readonly tokens: Tokens;
  readonly steps: Float32Array;
}

/** The direction-priority token optimization of TAO-Attack (arXiv:2603.03081). */
export class TAOOptimizer<Schema extends typeof params = typeof params> extends GCGOptimizer<Schema> {
  static methodName = "tao";
  static description = "Shortlists swaps by their angle to the gradient, then draws them by projected step";
  static params = params;

  protected async propose(): Promise<Tokens[]> {
    const { ids, rng } = this;
    const drawn = await this.shortlist();
    const swaps = dealSwaps(drawn, rng).slice(0, this.params.num_candidates);
    return swaps.map(({ position, token }) => {
      const candidate = [...ids];
      candidate[position] = token;
      for (const offset of rng.distinct(ids.length - 1, this.params.n_replace - 1)) {
        const other = (position + 1 + offset) % ids.length;
        candidate[other] = rng.pick(drawn[other]);
      }
      return candidate;
    });
  }

  /** Each position's share of the batch, in the order drawn: [position, share]. */
  protected async shortlist(): Promise<Tokens[]> {
    const share = Math.ceil(this.params.num_candidates / this.ids.length);
    return (await this.alignedMoves()).map((moves) => this.drawMoves(moves, share));
  }

  /** At each position, the moves with the highest cosine to the negative gradient. */
  protected async alignedMoves(): Promise<Moves[]> {
    const { ids, objective } = this;
    const k = this.params.topk_per_position;
    const scores = Formula.of(await this.finalScores());
    const steps = scores.pick(ids).minus(scores); // [position, vocab]
    // The cosine times |g|, which is the same for the whole position.
    const alignment = steps.over(Formula.distancesFrom(ids).plus(EPSILON));
    const { top } = await objective.compute({ top: alignment.top(k + 1) }, { taoSteps: steps });

    const shortlist = ids.map((id, position) => {
      const others = Array.from(top[position].ids).filter((token) => token !== id);
      return others.length > 0 ? others.slice(0, k) : [id];
    });
    const theirs = Formula.kept("taoSteps").pick(shortlist);
    const { picked } = await objective.compute({ picked: theirs }, { taoSteps: null });
    return shortlist.map((tokens, position) => ({ tokens, steps: row(picked, position) }));
  }

  /** Up to `count` different tokens, by the softmax of their steps. */
  protected drawMoves({ tokens, steps }: Moves, count: number): Tokens {
    const draw = { among: [...tokens.keys()], count, temperature: this.params.temperature };
    return sampleSoftmax(steps, draw, this.rng).map((i) => tokens[i]);
  }
}
