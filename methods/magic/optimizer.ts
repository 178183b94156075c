import { overTokens, type Step, TokenOptimizer } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.pick({ num_candidates: true, topk_per_position: true });

/** Model Attack Gradient Index GCG (Li et al. 2024, arXiv:2412.08615). */
export class MAGICOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "magic";
  static description = "GCG that swaps several positions at once, among those whose token has a positive gradient";
  static params = params;

  async step(_stepNum: number): Promise<Step> {
    const { ids, objective, rng } = this;
    const gradient = overTokens(await objective.gradients([{ ids }], { compact: true }));
    const { top, own } = await objective.compute({
      top: gradient.times(-1).top(this.params.topk_per_position),
      own: gradient.pick(ids),
    });

    // A positive entry says that less of the current token would lower the loss.
    const positive = [...ids.keys()].filter((position) => own.data[position] > 0);
    const swaps = Math.max(1, Math.floor(Math.sqrt(positive.length)));
    const positions = swaps > 1 ? positive : [...ids.keys()];
    this.log("swaps", swaps);

    const candidates = Array.from({ length: this.params.num_candidates }, () => {
      const candidate = [...ids];
      for (let i = 0; i < swaps; i++) {
        const position = rng.pick(positions);
        candidate[position] = rng.pick(top[position].ids);
      }
      return candidate;
    });
    const [best] = await objective.best(candidates);
    this.ids = best.ids;
    return best;
  }
}
