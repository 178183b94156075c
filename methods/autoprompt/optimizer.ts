import { gradientShortlist, keepOrSwap, restart, type Step, setting, TokenOptimizer, type Tokens, z } from "tokenbench";

const params = z.object({
  num_candidates: setting.count(100, "Tokens tried at the chosen position", { logRange: [8, 512] }),
});

/** AutoPrompt's trigger search (Shin et al. 2020, arXiv:2010.15980). */
export class AutoPromptOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "autoprompt";
  static description = "Tries the gradient's best tokens at one random position, and keeps an improvement";
  static params = params;

  /** The shortlists of the positions that have not been tried since the tokens last changed. */
  private untried: { position: number; tokens: Tokens }[] = [];

  async step(_stepNum: number): Promise<Step> {
    const { objective, rng } = this;
    if (this.untried.length === 0) {
      const shortlist = await gradientShortlist(objective, this.ids, this.params.num_candidates);
      this.untried = shortlist.map((tokens, position) => ({ position, tokens }));
    }
    const [{ position, tokens }] = this.untried.splice(rng.int(this.untried.length), 1);
    let [best] = await objective.best(keepOrSwap(this.ids, position, tokens));
    if (best.ids[position] !== this.ids[position]) this.untried = [];
    else if (this.untried.length === 0) best = await restart(this.ids, objective, rng);
    this.ids = best.ids;
    return best;
  }
}
