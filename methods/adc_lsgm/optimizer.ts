import { type GradientOptions, setting } from "tokenbench";
import { ADCOptimizer } from "tokenbench/methods/adc";

const params = ADCOptimizer.params.extend({
  lr: setting.positive(10, "Step size, for the loss summed over restarts", { logRange: [0.03, 100] }),
  lsgm_gamma: setting.share(0.85, "Scale of the gradient through each attention and MLP branch", { range: [0.4, 1] }),
});

/** ADC with a summed loss and damped residual branches (Claudini, arXiv:2603.24511). */
export class ADCLSGMOptimizer extends ADCOptimizer<typeof params> {
  static methodName = "adc_lsgm";
  static description = "ADC with the loss summed over restarts, and less gradient through residual branches";
  static params = params;

  protected stepSize(): number {
    return this.params.lr;
  }

  protected gradientOptions(): GradientOptions {
    return { residualScale: this.params.lsgm_gamma };
  }
}
