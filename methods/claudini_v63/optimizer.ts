import { withDefault } from "tokenbench";
import { ADCLSGMOptimizer } from "tokenbench/methods/adc_lsgm";

const { shape } = ADCLSGMOptimizer.params;

const params = ADCLSGMOptimizer.params.extend({
  num_starts: withDefault(shape.num_starts, 6),
  lr: withDefault(shape.lr, 10),
  lsgm_gamma: withDefault(shape.lsgm_gamma, 0.85),
});

/** Version 63 of Claudini's search on random targets (arXiv:2603.24511). */
export class ClaudiniV63Optimizer extends ADCLSGMOptimizer {
  static methodName = "claudini_v63";
  static description = "Claudini's discovery: adc_lsgm with 6 starts, a step of 10 and a gamma of 0.85";
  static params = params;
}
