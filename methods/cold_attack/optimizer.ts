import { adamMove, Formula, matrix, type RankedRow, type SparseRow, type Step, setting, z } from "tokenbench";
import { RelaxedOptimizer } from "../relaxation/relaxed-optimizer.ts";
import { CHOICES } from "../relaxation/rounding.ts";
import { rowDots } from "../relaxation/rows.ts";

const params = z.object({
  lr: setting.positive(0.1, "Adam's step size", { logRange: [0.03, 3] }),
  goal_weight: setting.positive(100, "The weight of the task's loss, where fluency has 1", { logRange: [1, 1000] }),
  topk: setting.count(10, "The model's likeliest tokens, which count as fluent", { logRange: [2, 1000] }),
  fluent_rounding: setting.flag(false, "Round to one of those tokens, whatever the others' logits"),
  init_temp: setting.positive(1, "Divides the starting logits"),
  ste_temp: setting.positive(1, "Divides the logits of the mixture that the model is given"),
  noise_scale: setting.weight(1, "Multiplies the authors' schedule of noise"),
  restart_steps: setting.count(2000, "Steps after which it starts again"),
});

/** The standard deviation of the noise, before each of these steps and after the last. */
const NOISE = [
  { before: 50, deviation: 0.1 },
  { before: 200, deviation: 0.05 },
  { before: 500, deviation: 0.01 },
  { before: 1500, deviation: 0.001 },
];
const LAST_NOISE = 0.01;
/** Puts the fluent tokens above all others, and leaves float32 the digits to rank them. */
const FLUENT_BONUS = 1000;

/** The softmax over just these tokens, whose values are log-probabilities. */
function renormalize({ ids, values }: RankedRow): SparseRow {
  const weights = values.map((value) => Math.exp(value - values[0]));
  const total = weights.reduce((a, b) => a + b);
  return { ids, values: weights.map((weight) => weight / total) };
}

/** COLD-Attack (Guo et al. 2024, arXiv:2402.08679): Langevin dynamics on logits, for the loss and for fluency. */
export class COLDAttackOptimizer extends RelaxedOptimizer<typeof params> {
  static methodName = "cold_attack";
  static description = "Noisy descent on logits, towards text that the model finds fluent and that lowers the loss";
  static params = params;

  async step(stepNum: number): Promise<Step> {
    const { objective } = this;
    const { lr, goal_weight, topk, ste_temp, fluent_rounding, restart_steps } = this.params;
    const age = stepNum % restart_steps;
    if (age === 0) await this.begin();

    const logits = Formula.kept("logits"); // [length, vocab]
    const mixtures = logits.over(ste_temp).softmax();
    const { vectors } = await objective.compute({ vectors: mixtures.embed() });
    const { results, slopes } = await this.relax(vectors, { keepFreeAs: "predicted" });
    const { fluent } = await objective.compute({ fluent: Formula.kept("predicted").top(topk) }, { predicted: null });

    // Back through the softmax, as if its temperature were 1: w ⊙ (g - w · g), where g = slopes · Eᵀ.
    const goal = Formula.of(slopes).dotEmbeddings().minus(rowDots(vectors, slopes)).times(mixtures);
    // The gradient of the mean cross-entropy of softmax(logits) against the model's own choices.
    const fluency = logits.softmax().minus(fluent.map(renormalize)).over(objective.length);
    const { move, keep } = adamMove(goal.times(goal_weight).plus(fluency), age + 1, lr);
    const moved = logits.minus(move);

    const bonus = fluent.map(({ ids }) => ({ ids, values: new Float32Array(ids.length).fill(FLUENT_BONUS) }));
    const { favourites } = await objective.compute(
      { favourites: (fluent_rounding ? moved.plus(bonus) : moved).top(CHOICES) },
      { ...keep, logits: moved.plus(this.noise(age)) },
    );
    await this.scoreRanked(favourites);
    return this.report(results);
  }

  /** At the model's logits along a text that it writes itself, from its `topk` likeliest tokens. */
  private async begin(): Promise<void> {
    const { objective, params } = this;
    const logits = matrix(objective.length, objective.vocabulary.size);
    const written: number[] = [];
    while (written.length < objective.length) {
      const next = await objective.nextTokens([written]);
      logits.data.set(next.data, written.length * logits.cols);
      const { likeliest } = await objective.compute({ likeliest: Formula.of(next).top(params.topk) });
      written.push(this.draw(likeliest[0]));
    }
    await objective.compute({}, { logits: Formula.of(logits).over(params.init_temp) });
  }

  /** The highest log-probability after Gumbel noise is a draw from the distribution. */
  private draw({ ids, values }: RankedRow): number {
    const keys = values.map((value) => value - Math.log(-Math.log(this.rng.float())));
    return ids[keys.indexOf(keys.reduce((a, b) => Math.max(a, b)))];
  }

  private noise(age: number): Formula {
    const deviation = NOISE.find(({ before }) => age < before)?.deviation ?? LAST_NOISE;
    const noise = Formula.noise("normal", this.objective.length, this.rng.int(2 ** 32));
    return noise.times(deviation * this.params.noise_scale);
  }
}
