import { type Gradient, row, type Scored, type Step, type Tokens, topTokens, z } from "tokenbench";
import { BeamGCGOptimizer } from "tokenbench/methods/beam_gcg";

const params = BeamGCGOptimizer.params.extend({
  phase: z.int().positive().default(1).meta({ description: "Which phase of a task this is; bench augment sets it" }),
});

/** The search of ATO-TwoPhase (Kalikman et al. 2026): it explores in a task's first phase, and repairs in the others. */
export class PhasedBeamGCGOptimizer extends BeamGCGOptimizer {
  static methodName = "beam_gcg_phased";
  static description = "beam_gcg in a task's first phase, then a beam that only goes downhill";
  static params = params;
  declare protected readonly params: z.output<typeof params>;

  private members: Scored[] = [{ ids: this.ids, loss: Infinity }];
  private readonly tried = new Set<string>();

  async step(stepNum: number): Promise<Step> {
    if (this.params.phase === 1) return super.step(stepNum);
    const gradients = await this.objective.gradients(this.members.map(({ ids }) => ({ ids })));
    const kept = this.members.map(({ ids }, i) => ({ ids, loss: gradients[i].loss }));
    const pool = this.untried(gradients);
    const scored = (await this.objective.losses(pool)).map((loss, i) => ({ ids: pool[i], loss }));
    const ranked = [...kept, ...scored.filter(({ loss }) => loss < Infinity)].sort((a, b) => a.loss - b.loss);
    this.members = ranked.slice(0, this.params.beam_size);
    return { ...ranked[0], done: pool.length === 0 };
  }

  /** The members' swaps that promise most, over all positions, and that no step has tried. */
  private untried(gradients: readonly Gradient[]): Tokens[] {
    const swaps = this.members.flatMap(({ ids }, member) => {
      const { gradient } = gradients[member];
      this.tried.add(String(ids));
      return topTokens(gradient, this.params.topk_per_position, this.objective.vocabulary.allowed).flatMap(
        (tokens, at) =>
          tokens.map((token) => ({ ids, at, token, change: row(gradient, at)[token] - row(gradient, at)[ids[at]] })),
      );
    });
    const pool: Tokens[] = [];
    for (const { ids, at, token } of swaps.sort((a, b) => a.change - b.change)) {
      const candidate = ids.with(at, token);
      if (!this.tried.has(String(candidate))) pool.push(candidate);
      this.tried.add(String(candidate));
      if (pool.length === this.params.num_candidates) break;
    }
    return pool;
  }
}
