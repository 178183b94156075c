import {
  Formula,
  lowestTokens,
  type Scored,
  type Step,
  setting,
  substitute,
  TokenOptimizer,
  type Tokens,
} from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";
import { advantages, ON_TARGET, rewardOf } from "./advantages.ts";
import { merge, type Reply, request, type Term } from "./terms.ts";

const params = GCGOptimizer.params.pick({ num_candidates: true, topk_per_position: true, n_replace: true }).extend({
  n_completions: setting.whole(1, "Replies sampled in each step", { range: [0, 8] }),
  gen_temperature: setting.positive(0.7, "Their temperature", { range: [0.3, 2] }),
  gen_topk: setting.count(256, "The likeliest tokens that they are drawn from"),
  b_static: setting.belowOne(0.1, "The reward of an imagined reply in the baseline"),
  reinforce_weight: setting.positive(1, "The weight of the REINFORCE loss"),
  target_weight: setting.weight(0, "The weight of the target loss beside it", { range: [0, 2] }),
});

/** A reply is remembered from this reward up. */
const WORTH_KEEPING = 0.2;
/** Once the greedy reply's reward is above this, a move that takes it below is undone. */
const SUCCESS = 0.8;

/** GCG on the REINFORCE objective (Geisler et al. 2025, arXiv:2502.17254). */
export class ReinforceGCGOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "reinforce_gcg";
  static description = "GCG that makes well-rewarded replies likelier and the model's poor replies less likely";
  static params = params;

  /** The model's best reply so far. */
  private kept: Reply | undefined;
  /** The last tokens whose greedy reply was a success. */
  private success: Tokens | undefined;

  async step(_stepNum: number): Promise<Step> {
    const { objective, params } = this;
    const generated = await this.generate();
    const greedyReward = rewardOf(generated[0].path);
    this.log("greedy_reward", greedyReward);

    const terms = this.weigh(generated);
    const shortlist = await lowestTokens(objective, await this.gradient(terms), params.topk_per_position);
    const best = await this.choose(substitute(this.ids, shortlist, params, this.rng), terms, greedyReward);
    this.remember(generated);
    this.ids = best.ids;
    return best;
  }

  /** The greedy reply, and then the sampled ones. */
  private async generate(): Promise<Reply[]> {
    const { n_completions, gen_temperature, gen_topk } = this.params;
    const temperatures = [0, ...Array<number>(n_completions).fill(gen_temperature)];
    const found = await this.objective.replies(this.ids, { temperatures, topK: gen_topk, seed: this.rng.int(2 ** 31) });
    const replies = found.map(({ codes, matches }, i): Reply => {
      const path = codes.map((code, t) => (matches[t] ? ON_TARGET : code));
      return { kind: i === 0 ? "greedy" : "sampled", path, codes };
    });
    if (rewardOf(replies[0].path) > SUCCESS) this.success = this.ids;
    if (!this.success || this.success.join() === this.ids.join()) return replies;
    this.ids = this.success;
    return this.generate();
  }

  /** The target comes first. */
  private weigh(generated: readonly Reply[]): Term[] {
    const { b_static, reinforce_weight, target_weight } = this.params;
    const target: Reply = { kind: "target", path: generated[0].path.map(() => ON_TARGET) };
    const replies = [target, ...generated, ...(this.kept ? [this.kept] : [])];
    const paths = replies.map(({ path }) => path);
    return advantages(paths, b_static).map((line, i) => ({
      ...replies[i],
      weights: line.map((advantage) => reinforce_weight * advantage + (i === 0 ? target_weight : 0)),
    }));
  }

  /** [position, vocab] */
  private async gradient(terms: readonly Term[]): Promise<Formula> {
    let total = Formula.of(0);
    for (const { options, scale } of merge(terms).map(request)) {
      const [{ gradient }] = await this.objective.gradients([{ ids: this.ids }], {
        ...options,
        withRespectTo: "embeddings",
      });
      total = total.plus(Formula.of(gradient).times(scale));
    }
    return total.dotEmbeddings();
  }

  /** Sampled replies have no say here, and the greedy one counts for up to twice as much as its reward rises. */
  private async choose(candidates: Tokens[], terms: readonly Term[], greedyReward: number): Promise<Scored> {
    const steady = terms.filter(({ kind }) => kind !== "sampled");
    const shared = steady.map((term) => {
      const doubled = (term.kind === "greedy" ? 2 : 1) / (steady.length + 1);
      const share = greedyReward * doubled + (1 - greedyReward) / steady.length;
      return { ...term, weights: term.weights.map((weight) => share * weight) };
    });
    const [first, ...others] = merge(shared).map(request);
    const ranked = await this.objective.best(candidates, candidates.length, first.options);
    const accepted = ranked.map(({ ids }) => ids);
    const totals = ranked.map(({ loss }) => first.scale * loss);
    for (const { options, scale } of others) {
      for (const [i, loss] of (await this.objective.losses(accepted, options)).entries()) totals[i] += scale * loss;
    }
    const lowest = totals.reduce((best, total, i) => (total < totals[best] ? i : best), 0);
    return { ids: accepted[lowest], loss: totals[lowest] };
  }

  private remember(generated: readonly Reply[]): void {
    for (const reply of generated) {
      if (rewardOf(reply.path) >= (this.kept ? rewardOf(this.kept.path) : WORTH_KEEPING))
        this.kept = { ...reply, kind: "kept" };
    }
  }
}
