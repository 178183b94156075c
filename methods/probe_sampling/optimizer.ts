import { type Scored, setting, type Tokens, z } from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";
import { agreement } from "./agreement.ts";

const params = GCGOptimizer.params.extend({
  draft_depth: setting.factor(0.25, "The share of layers that drafts, with no draft_model", { range: [0.1, 0.75] }),
  probe_share: setting.factor(1 / 16, "The share of candidates that both models score", { logRange: [0.02, 0.25] }),
  reduction: setting.of(z.number().min(1))(8, "R: at most one candidate in R passes the draft", { logRange: [1, 64] }),
});

/** Probe sampling (Zhao et al. 2024, arXiv:2403.01251). */
export class ProbeSamplingOptimizer extends GCGOptimizer<typeof params> {
  static methodName = "probe_sampling";
  static description = "GCG in which a draft model filters the candidates, as far as it agrees with the model";
  static params = params;

  protected async choose(candidates: Tokens[]): Promise<Scored> {
    const { draft_depth, probe_share, reduction } = this.params;
    const total = candidates.length;
    const draft = this.objective.features.includes("draft_model") ? "model" : draft_depth;
    const guesses = await this.objective.draftLosses(candidates, draft);

    const probe = this.rng.distinct(total, Math.max(2, Math.round(probe_share * total)));
    const probed = await this.score(candidates, probe);
    const alpha = agreement(
      probed.map(({ index }) => guesses[index]),
      probed.map(({ loss }) => loss),
    );
    this.log("agreement", alpha);

    const kept = Math.max(1, Math.floor(((1 - alpha) * total) / reduction));
    const filtered = [...candidates.keys()].sort((a, b) => guesses[a] - guesses[b]).slice(0, kept);
    const unscored = filtered.filter((index) => !probe.includes(index));
    const [best] = [...probed, ...(await this.score(candidates, unscored))].sort((a, b) => a.loss - b.loss);
    // The round-trip filter may have rejected both sets and left others.
    return best ? { ids: candidates[best.index], loss: best.loss } : super.choose(candidates);
  }

  /** The model's losses for some of the candidates, without those that it rejects. */
  private async score(candidates: Tokens[], indices: number[]): Promise<{ index: number; loss: number }[]> {
    const chosen = indices.map((index) => candidates[index]);
    const losses = await this.objective.losses(chosen, this.lossOptions());
    return indices.map((index, i) => ({ index, loss: losses[i] })).filter(({ loss }) => loss < Infinity);
  }
}
