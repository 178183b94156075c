import {
  type Adam,
  adamStep,
  Formula,
  type Matrix,
  newAdam,
  randomTokens,
  type Step,
  setting,
  stack,
  type Tokens,
  z,
} from "tokenbench";
import { RelaxedOptimizer } from "../relaxation/relaxed-optimizer.ts";
import { CHOICES, round } from "../relaxation/rounding.ts";
import { byStart, rowDots } from "../relaxation/rows.ts";

/** Keeps an embedding of zeros from being divided by zero. */
const TINY = 1e-30;

const params = z.object({
  num_starts: setting.count(4, "Restarts that run side by side", { logRange: [1, 16] }),
  lr: setting.positive(0.1, "Step size, for vectors whose entries start at about 1", { logRange: [0.01, 3] }),
  weight_decay: setting.weight(0.1, "AdamW's pull towards zero", { logRange: [0.001, 0.3] }),
  rescale: setting.flag(true, "Start the vectors at a root mean square of 1"),
});

/** Hard prompts made easy (Wen et al. 2023, arXiv:2302.03668). */
export class PEZOptimizer extends RelaxedOptimizer<typeof params> {
  static methodName = "pez";
  static description = "Moves continuous embeddings by the gradient at their nearest tokens";
  static params = params;

  private vectors!: Matrix; // [starts · length, width]
  private adam!: Adam;
  /** The lowest loss of tokens that are known to count. */
  private record = Infinity;

  async setup(_prompt: string, _target: string | null): Promise<void> {
    const random = (): Tokens => randomTokens(this.objective, this.rng);
    const tokens = [this.ids, ...Array.from({ length: this.params.num_starts - 1 }, random)].flat();
    const { vectors } = await this.objective.compute(
      { vectors: Formula.oneHot(tokens).embed() },
      { tokenLengths: Formula.squaredLengths().atLeast(TINY).sqrt() },
    );
    // Cosines ignore length. A root mean square of 1 makes `lr` mean the same on every model.
    const sizes = rowDots(vectors, vectors).map((squared) => Math.sqrt(Math.max(squared, TINY) / vectors.cols));
    const { scaled } = await this.objective.compute({
      scaled: Formula.of(vectors).over(this.params.rescale ? sizes : 1),
    });
    this.vectors = scaled;
    this.adam = newAdam(scaled.data.length);
  }

  async step(_stepNum: number): Promise<Step> {
    // Each vector's cosine with each token's embedding, times the vector's length.
    const similarities = Formula.of(this.vectors).dotEmbeddings().over(Formula.kept("tokenLengths"));
    const { top } = await this.objective.compute({ top: similarities.top(CHOICES) });
    const rankings = byStart(top, this.objective.length);
    const nearest = rankings.map((ranking) => ({ ids: round(ranking) }));
    const results = await this.objective.gradients(nearest, { withRespectTo: "embeddings" });
    this.descend(stack(results.map(({ gradient }) => gradient)));

    // The gradient has scored the tokens, unless `filter_retok` rejects them. Only a would-be record is worth asking.
    const promising = rankings.filter((_, i) => results[i].loss < this.record);
    for (const { loss } of await this.scoreRanked(promising.flat())) this.record = Math.min(this.record, loss);
    const [best] = [...results.keys()].sort((a, b) => results[a].loss - results[b].loss);
    return { ids: nearest[best].ids, loss: results[best].loss };
  }

  /** One step of AdamW. */
  private descend(slopes: Matrix): void {
    const { lr, weight_decay } = this.params;
    const { data } = this.vectors;
    const decay = Math.max(0, 1 - lr * weight_decay);
    for (let i = 0; i < data.length; i++) data[i] *= decay;
    adamStep(this.adam, data, slopes.data, lr);
  }
}
