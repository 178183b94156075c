import type { GradientOptions } from "tokenbench";
import { IGCGOptimizer, ShortListGCG } from "tokenbench/methods/i_gcg";

const params = IGCGOptimizer.params.omit({ lsgm: true, gamma: true, lila: true });

/** GCG with the Language Intermediate Level Attack (Li et al. 2024, arXiv:2405.20778). */
export class IGCGLILAOptimizer extends ShortListGCG<typeof params> {
  static methodName = "i_gcg_lila";
  static description = "GCG with a gradient that pushes an inner activation further the way it has moved (LILA)";
  static params = params;

  protected backwardOptions(): GradientOptions {
    return this.lilaOptions(this.params);
  }
}
