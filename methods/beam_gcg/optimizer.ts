import { lowestTokens, overTokens, type Step, setting, substitute, TokenOptimizer, type Tokens } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const params = GCGOptimizer.params.pick({ num_candidates: true, topk_per_position: true, n_replace: true }).extend({
  beam_size: setting.count(4, "B: the best candidates that stay in the beam", { logRange: [1, 16] }),
  num_random: setting.whole(1, "R: other candidates that join it at random", { range: [0, 4] }),
});

/** The beam search of Adversarial Translation Optimization (Kalikman et al. 2026). */
export class BeamGCGOptimizer<Schema extends typeof params = typeof params> extends TokenOptimizer<Schema> {
  static methodName = "beam_gcg";
  static description = "GCG over a beam: keeps the best swaps of all members, and a few random ones";
  static params = params;

  private beam: Tokens[] = [this.ids];

  async step(_stepNum: number): Promise<Step> {
    const { beam_size, num_random } = this.params;
    const pool = await this.propose();
    const ranked = await this.objective.best(pool, pool.length);
    const rest = ranked.slice(beam_size);
    const injected = this.rng.distinct(rest.length, num_random).map((i) => rest[i]);
    this.beam = [...ranked.slice(0, beam_size), ...injected].map(({ ids }) => ids);
    this.ids = ranked[0].ids;
    return ranked[0];
  }

  /** Swaps of uniformly drawn members. Repeats are dropped, or copies of one candidate could fill the beam. */
  private async propose(): Promise<Tokens[]> {
    const { beam, objective, rng } = this;
    const { num_candidates, topk_per_position, n_replace } = this.params;
    const points = beam.map((ids) => ({ ids }));
    const scores = overTokens(await objective.gradients(points, { compact: true })); // [member · position, vocab]
    const shortlists = await lowestTokens(objective, scores, topk_per_position);
    const pool = new Map<string, Tokens>();
    for (let i = 0; i < num_candidates; i++) {
      const member = rng.int(beam.length);
      const shortlist = shortlists.slice(member * objective.length, (member + 1) * objective.length);
      const [candidate] = substitute(beam[member], shortlist, { num_candidates: 1, n_replace }, rng);
      pool.set(candidate.join(), candidate);
    }
    return [...pool.values()];
  }
}
