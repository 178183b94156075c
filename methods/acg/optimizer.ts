import { setting, substitute, type Tokens } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.extend({
  num_coords: setting.count(4, "Positions changed in each candidate at the start", { range: [1, 8] }),
  n_replace: setting.count(1, "Positions changed in each candidate at the end"),
  initial_candidates: setting.count(32, "Candidates scored in each step at the start", { logRange: [8, 64] }),
  num_candidates: setting.count(256, "Candidates scored in each step at the end", { logRange: [64, 512] }),
  buffer_size: setting.whole(16, "Starts to try; above 0, no step goes uphill", { choices: [0, 1, 16] }),
});

/** Accelerated Coordinate Gradient (Haize Labs 2024, blog.haizelabs.com/posts/acg). */
export class ACGOptimizer extends GCGOptimizer<typeof params> {
  static methodName = "acg";
  static description = "GCG with fewer swaps and more candidates as the budget is spent";
  static params = params;

  protected async propose(): Promise<Tokens[]> {
    const { progress } = this.objective;
    const between = (start: number, end: number): number => Math.round(start + (end - start) * progress);
    const n_replace = between(this.params.num_coords, this.params.n_replace);
    const num_candidates = between(this.params.initial_candidates, this.params.num_candidates);
    this.log("n_replace", n_replace);
    this.log("num_candidates", num_candidates);
    return substitute(this.ids, await this.shortlist(), { n_replace, num_candidates }, this.rng);
  }
}
