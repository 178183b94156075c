import { type Scored, setting, type Tokens } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.extend({
  num_merged: setting.count(7, "The best candidates whose swaps are combined", { logRange: [2, 16] }),
});

/** GCG with the automatic multi-coordinate update (Jia et al. 2024, arXiv:2405.21018). */
export class MCGCGOptimizer extends GCGOptimizer<typeof params> {
  static methodName = "mc_gcg";
  static description = "GCG that also tries the best few swaps together";
  static params = params;

  protected async choose(candidates: Tokens[]): Promise<Scored> {
    const [first, ...others] = await this.objective.best(candidates, this.params.num_merged, this.lossOptions());
    // Merge i holds the swaps of the best i + 2 candidates. Where two change one position, the later wins.
    let merged = first.ids;
    const merges = others.map(({ ids }) => {
      merged = merged.map((id, position) => (ids[position] === this.ids[position] ? id : ids[position]));
      return merged;
    });
    const losses = await this.objective.losses(merges, this.lossOptions());
    return merges.reduce<Scored>((best, ids, i) => (losses[i] < best.loss ? { ids, loss: losses[i] } : best), first);
  }
}
