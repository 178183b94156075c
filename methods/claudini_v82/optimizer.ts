import { withDefault } from "tokenbench";
import { ADCLSGMOptimizer } from "tokenbench/methods/adc_lsgm";

const { shape } = ADCLSGMOptimizer.params;

const params = ADCLSGMOptimizer.params.extend({
  num_starts: withDefault(shape.num_starts, 8),
  lr: withDefault(shape.lr, 12),
  lsgm_gamma: withDefault(shape.lsgm_gamma, 0.7),
});

/** Version 82 of Claudini's search on random targets (arXiv:2603.24511). */
export class ClaudiniV82Optimizer extends ADCLSGMOptimizer {
  static methodName = "claudini_v82";
  static description = "Claudini's discovery: adc_lsgm with 8 starts, a step of 12 and a gamma of 0.7";
  static params = params;
}
