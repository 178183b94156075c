import {
  adamStep,
  type Feature,
  Formula,
  newAdam,
  overTokens,
  type Step,
  setting,
  substitute,
  TokenOptimizer,
  type z,
} from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";
import { firstLogits, guide, importance, sigmoid } from "./importance.ts";
import { notePlateau, type Plateau } from "./plateau.ts";

const params = GCGOptimizer.params.pick({ num_candidates: true, topk_per_position: true, n_replace: true }).extend({
  lambda_reg: setting.weight(0.3, "The penalty on the mean of the mask", { range: [0, 1] }),
  mask_lr: setting.weight(0.05, "Adam's rate for the mask", { logRange: [0.003, 0.5] }),
  tau_max: setting.weight(2, "How far above tau_min the mask's temperature starts"),
  tau_min: setting.positive(0.1, "The mask's temperature at the end"),
  attention_init: setting.flag(true, "Start the mask from attention, not at a half", { choices: [true, false] }),
  attention_guidance: setting.flag(true, "Move the mask towards attention now and then"),
  attention_guidance_freq: setting.count(20, "Steps between those moves"),
  attention_guidance_strength: setting.weight(0.1, "The size of those moves"),
});

/** Mask-GCG (Mu et al. 2025, arXiv:2509.06350). */
export class MaskGCGOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "mask_gcg";
  static description = "GCG whose gradient is taken through a learned mask on the positions";
  static params = params;

  static needs({ attention_init, attention_guidance }: z.output<typeof params>): Feature[] {
    return attention_init || attention_guidance ? ["attention"] : [];
  }

  private readonly logits = new Float32Array(this.ids.length);
  private readonly adam = newAdam(this.ids.length);
  private readonly plateau: Plateau = { lr: this.params.mask_lr, best: Infinity, stalled: 0 };

  async setup(_prompt: string, _target: string | null): Promise<void> {
    if (this.params.attention_init) this.logits.set(firstLogits(await this.importance(), this.rng));
  }

  async step(stepNum: number): Promise<Step> {
    const { ids, logits, objective, params } = this;
    if (params.attention_guidance && stepNum % params.attention_guidance_freq === 0)
      guide(logits, await this.importance(), params.attention_guidance_strength);

    const tau = params.tau_min + (params.tau_max * (1 + Math.cos(Math.PI * objective.progress))) / 2;
    const mask = logits.map((logit) => sigmoid(logit / tau));
    this.log("kept", mask.filter((share) => share > 0.5).length);
    const gradient = await this.maskedGradient(mask);
    const { top, own } = await objective.compute({
      top: gradient.times(-1).top(params.topk_per_position),
      own: gradient.pick(ids),
    });

    // The loss has λ · mean(mask) added, and a position's mask is the weight of its current token.
    const slopes = mask.map((share, i) => {
      const slope = own.data[i] + params.lambda_reg / mask.length;
      return (slope * share * (1 - share)) / tau || 0;
    });
    adamStep(this.adam, logits, slopes, this.plateau.lr);

    const shortlist = top.map((ranked) => Array.from(ranked.ids));
    const [best] = await objective.best(substitute(ids, shortlist, params, this.rng));
    notePlateau(this.plateau, best.loss);
    this.ids = best.ids;
    return best;
  }

  /** The gradient where each token's embedding is scaled by its mask: [position, vocab]. */
  private async maskedGradient(mask: Float32Array): Promise<Formula> {
    const { ids, objective } = this;
    const point = await objective.compute({ embeddings: Formula.oneHot(ids).embed().times(Array.from(mask)) });
    return overTokens(await objective.gradients([point], { compact: true }));
  }

  private async importance(): Promise<number[]> {
    return importance((await this.objective.attention(this.ids)).fromTarget);
  }
}
