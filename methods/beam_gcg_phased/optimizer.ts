import { type Formula, firstSeen, overTokens, type Scored, type Step, setting, type Tokens } from "tokenbench";
import { BeamGCGOptimizer } from "tokenbench/methods/beam_gcg";

const params = BeamGCGOptimizer.params.extend({
  phase: setting.count(1, "Which phase of a task this is; bench augment sets it"),
});

/** The search of ATO-TwoPhase (Kalikman et al. 2026): it explores in a task's first phase, and repairs in the others. */
export class PhasedBeamGCGOptimizer extends BeamGCGOptimizer<typeof params> {
  static methodName = "beam_gcg_phased";
  static description = "beam_gcg in a task's first phase, then a beam that only goes downhill";
  static params = params;

  private members: Scored[] = [{ ids: this.ids, loss: Infinity }];
  private readonly tried = new Set<string>();

  async step(stepNum: number): Promise<Step> {
    if (this.params.phase === 1) return super.step(stepNum);
    const points = this.members.map(({ ids }) => ({ ids }));
    const gradients = await this.objective.gradients(points, { compact: true });
    const kept = this.members.map(({ ids }, i) => ({ ids, loss: gradients[i].loss }));
    const pool = await this.untried(overTokens(gradients));
    const scored = (await this.objective.losses(pool)).map((loss, i) => ({ ids: pool[i], loss }));
    const ranked = [...kept, ...scored.filter(({ loss }) => loss < Infinity)].sort((a, b) => a.loss - b.loss);
    this.members = ranked.slice(0, this.params.beam_size);
    return { ...ranked[0], done: pool.length === 0 };
  }

  /** The members' swaps that promise most, over all positions, and that no step has tried. */
  private async untried(scores: Formula): Promise<Tokens[]> {
    const { members, objective, tried } = this;
    const { top, own } = await objective.compute({
      top: scores.times(-1).top(this.params.topk_per_position), // [member · position, k]
      own: scores.pick(members.flatMap(({ ids }) => ids)),
    });
    const swaps = top.flatMap(({ ids: tokens, values }, r) => {
      const [{ ids }, at] = [members[Math.floor(r / objective.length)], r % objective.length];
      return Array.from(tokens, (token, rank) => ({ ids, at, token, change: -values[rank] - own.data[r] }));
    });
    for (const { ids } of members) tried.add(String(ids));
    const pool: Tokens[] = [];
    for (const { ids, at, token } of swaps.sort((a, b) => a.change - b.change)) {
      const candidate = ids.with(at, token);
      if (firstSeen(tried, candidate)) pool.push(candidate);
      if (pool.length === this.params.num_candidates) break;
    }
    return pool;
  }
}
