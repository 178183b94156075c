import type { GradientOptions } from "tokenbench";
import { IGCGOptimizer, ShortListGCG } from "tokenbench/methods/i_gcg";

const params = IGCGOptimizer.params.omit({ lsgm: true, lila: true, lila_depth: true, lila_layer: true });

/** GCG with the Language Skip Gradient Method (Li et al. 2024, arXiv:2405.20778). */
export class IGCGLSGMOptimizer extends ShortListGCG<typeof params> {
  static methodName = "i_gcg_lsgm";
  static description = "GCG with a gradient that favours skip connections (LSGM)";
  static params = params;

  protected backwardOptions(): GradientOptions {
    return this.lsgmOptions(this.params);
  }
}
