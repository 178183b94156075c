import { gradientShortlist, keepOrSwap, restart, type Scored, type Step, setting, TokenOptimizer, z } from "tokenbench";

const params = z.object({
  topk_per_position: setting.count(40, "Tokens tried at each position", { logRange: [4, 256] }),
  beam_size: setting.count(1, "Sequences kept from one position to the next", { range: [1, 5] }),
});

/** The search of Universal Adversarial Triggers (Wallace et al. 2019, arXiv:1908.07125). */
export class UATOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "uat";
  static description = "A left-to-right beam search over one gradient's shortlists";
  static params = params;

  async step(_stepNum: number): Promise<Step> {
    const { objective } = this;
    const shortlist = await gradientShortlist(objective, this.ids, this.params.topk_per_position);
    let beam: Scored[] = [{ ids: this.ids, loss: Infinity }];
    for (const [position, tokens] of shortlist.entries()) {
      const candidates = beam.flatMap(({ ids }) => keepOrSwap(ids, position, tokens));
      beam = await objective.best(candidates, this.params.beam_size);
    }
    const stuck = beam[0].ids.every((id, position) => id === this.ids[position]);
    const next = stuck ? await restart(this.ids, objective, this.rng) : beam[0];
    this.ids = next.ids;
    return next;
  }
}
