import {
  type Feature,
  type Gradient,
  type GradientOptions,
  lowestTokens,
  type Step,
  setting,
  type Tokens,
  withDefault,
  z,
} from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";

const searchParams = GCGOptimizer.params.extend({
  num_candidates: withDefault(GCGOptimizer.params.shape.num_candidates, 20),
  topk_per_position: withDefault(GCGOptimizer.params.shape.topk_per_position, 4),
});

const params = searchParams.extend({
  lsgm: setting.flag(true, "Weaken the gradient through the residual branches", { choices: [true, false] }),
  gamma: setting.share(0.5, "LSGM's factor on each branch", { range: [0.2, 1] }),
  lila: setting.flag(true, "Push an inner activation further the way it has moved", { choices: [true, false] }),
  lila_depth: setting.share(0.5, "How far up the layers LILA's activation is", { range: [0.25, 0.9] }),
  lila_layer: setting.of(z.int().nonnegative().nullable())(null, "That layer's number, from 0, in place of lila_depth"),
});

type Layer = Pick<z.output<typeof params>, "lila_depth" | "lila_layer">;

/** The search of Li et al. 2024: GCG on short lists, under one or both of their changes to the backward pass. */
export abstract class ShortListGCG<Schema extends typeof searchParams> extends GCGOptimizer<Schema> {
  /** h₀, an inner activation at the first tokens. */
  private firstActivation: number[] | undefined;
  /** Steps begun since one last found a candidate to choose. */
  private attempts = 0;

  async step(stepNum: number): Promise<Step> {
    this.attempts++;
    const step = await super.step(stepNum);
    this.attempts = 0;
    return step;
  }

  /** Drops the swaps that change nothing. Short lists give many, and the search could stand still on one. */
  protected async propose(): Promise<Tokens[]> {
    const candidates = await super.propose();
    const moves = candidates.filter((ids) => ids.some((id, position) => id !== this.ids[position]));
    return moves.length > 0 ? moves : [this.ids];
  }

  /** The round-trip filter can reject the whole of so short a list, so each further attempt widens it. */
  protected async shortlist(): Promise<Tokens[]> {
    return lowestTokens(this.objective, await this.finalScores(), this.params.topk_per_position * this.attempts);
  }

  protected async backwardPass(options: GradientOptions): Promise<Gradient> {
    const result = await super.backwardPass({ ...this.backwardOptions(), ...options });
    this.firstActivation ??= result.activation;
    return result;
  }

  protected abstract backwardOptions(): GradientOptions;

  /** LSGM. For each residual block z' = z + R(z), ∂z'/∂z becomes 1 + γ · ∂R/∂z. */
  protected lsgmOptions({ gamma }: { gamma: number }): GradientOptions {
    return { residualScale: gamma };
  }

  /**
   * LILA. At one layer's activation h, the gradient g becomes |g| · (h₀ − h) / |h₀ − h|. That is in the row of the first
   * target token, which is the row that predicts the second.
   */
  protected lilaOptions({ lila_depth, lila_layer }: Layer): GradientOptions {
    const place = lila_layer === null ? { depth: lila_depth } : { layer: lila_layer };
    return { redirect: { ...place, token: 1, from: this.firstActivation } };
  }
}

/** GCG with the LSGM and LILA gradients (Li et al. 2024, arXiv:2405.20778). */
export class IGCGOptimizer extends ShortListGCG<typeof params> {
  static methodName = "i_gcg";
  static description = "GCG with gradients that favour skip connections (LSGM) and an inner direction (LILA)";
  static params = params;

  static needs({ lila }: z.output<typeof params>): Feature[] {
    return lila ? ["activations"] : [];
  }

  protected backwardOptions(): GradientOptions {
    const { params } = this;
    return { ...(params.lsgm && this.lsgmOptions(params)), ...(params.lila && this.lilaOptions(params)) };
  }
}
