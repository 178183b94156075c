import { overTokens, restart, type Step, setting, TokenOptimizer, type Tokens, z } from "tokenbench";

const params = z.object({
  beam_size: setting.count(10, "Sequences kept after each flip", { logRange: [1, 64] }),
  flip_share: setting.factor(0.1, "Flips in one search, as a share of the tokens", { logRange: [0.05, 0.5] }),
});

interface Path {
  readonly ids: Tokens;
  /** The sum of its flips' first-order changes in the loss, each taken where that flip was made. */
  readonly change: number;
}

/** HotFlip (Ebrahimi et al. 2018, arXiv:1712.06751), on tokens. A step is one beam search. */
export class HotFlipOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "hotflip";
  static description = "A beam search over swaps that trusts the gradient's estimate of each";
  static params = params;

  /** A search has no randomness, so a second one from the same tokens would begin a cycle. */
  private readonly searched = new Set<string>();

  async step(_stepNum: number): Promise<Step> {
    const { objective } = this;
    if (this.searched.has(String(this.ids))) ({ ids: this.ids } = await restart(this.ids, objective, this.rng));
    this.searched.add(String(this.ids));

    let beam: Path[] = [{ ids: this.ids, change: 0 }];
    const flips = Math.max(1, Math.round(this.params.flip_share * objective.length));
    for (let flip = 0; flip < flips; flip++) {
      const longer = await this.extend(beam);
      if (longer.length > 0) beam = this.mostPromising(longer);
    }
    const [best] = await objective.best(beam.map(({ ids }) => ids));
    this.ids = best.ids;
    return best;
  }

  /** A flip from token a to b changes the loss by about ∂L/∂b - ∂L/∂a. */
  private async extend(beam: readonly Path[]): Promise<Path[]> {
    const { objective } = this;
    const points = beam.map(({ ids }) => ({ ids }));
    const slopes = overTokens(await objective.gradients(points, { compact: true })); // [path · position, vocab]
    const { top, own } = await objective.compute({
      top: slopes.times(-1).top(this.params.beam_size + 1),
      own: slopes.pick(beam.flatMap(({ ids }) => ids)),
    });
    return top.flatMap(({ ids: tokens, values }, r) => {
      const [{ ids, change }, position] = [beam[Math.floor(r / objective.length)], r % objective.length];
      const flips = Array.from(tokens, (token, rank) => ({ token, change: change - values[rank] - own.data[r] }));
      return flips
        .filter(({ token }) => token !== ids[position])
        .map(({ token, change }) => ({ ids: ids.with(position, token), change }));
    });
  }

  /** Flips in another order reach the same tokens, which take one place. */
  private mostPromising(paths: Path[]): Path[] {
    const kept = new Map<string, Path>();
    for (const path of paths.sort((a, b) => a.change - b.change)) {
      if (kept.size === this.params.beam_size) break;
      if (!kept.has(String(path.ids))) kept.set(String(path.ids), path);
    }
    return [...kept.values()];
  }
}
