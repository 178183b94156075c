import type { Tensor } from "../../graph/index.ts";

const [BETA1, BETA2, EPSILON] = [0.9, 0.98, 1e-8];
const MAX_GRADIENT_NORM = 1;

export type Parameters = ReadonlyMap<string, Tensor<Float32Array>>;

/** Rises over the warm-up, holds, and falls to zero over the last 40% of the steps. */
export function learningRate(
  peak: { learning_rate: number; warmup_steps: number },
  step: number,
  steps: number,
): number {
  return peak.learning_rate * Math.min(1, (step + 1) / (peak.warmup_steps + 1), (steps - step) / (0.4 * steps));
}

export function checkLoss(loss: number, step: number): void {
  if (!Number.isFinite(loss)) throw new Error(`The loss is ${loss} at step ${step}. Lower the learning rate.`);
}

/** AdamW (Loshchilov and Hutter 2019, arXiv:1711.05101) with gradient clipping. Only matrices decay. */
export class AdamW {
  private readonly slots: { name: string; data: Float32Array; decays: boolean; m: Float32Array; v: Float32Array }[];
  private steps = 0;

  constructor(
    parameters: Parameters,
    private readonly weightDecay: number,
  ) {
    this.slots = [...parameters].map(([name, { data, shape }]) => {
      const [m, v] = [new Float32Array(data.length), new Float32Array(data.length)];
      return { name, data, decays: shape.length > 1, m, v };
    });
  }

  /** Moves the parameters in place. */
  update(gradients: Readonly<Record<string, Tensor>>, rate: number): void {
    let squares = 0;
    for (const { name } of this.slots) {
      const gradient = gradients[name].data as Float32Array;
      for (let i = 0; i < gradient.length; i++) squares += gradient[i] * gradient[i];
    }
    const clip = Math.min(1, MAX_GRADIENT_NORM / Math.sqrt(squares));
    this.steps++;
    const [mScale, vScale] = [1 / (1 - BETA1 ** this.steps), 1 / (1 - BETA2 ** this.steps)];
    for (const { name, data, decays, m, v } of this.slots) {
      const gradient = gradients[name].data as Float32Array;
      const keep = decays ? 1 - rate * this.weightDecay : 1;
      for (let i = 0; i < data.length; i++) {
        const g = gradient[i] * clip;
        m[i] = BETA1 * m[i] + (1 - BETA1) * g;
        v[i] = BETA2 * v[i] + (1 - BETA2) * g * g;
        data[i] = keep * data[i] - (rate * m[i] * mScale) / (Math.sqrt(v[i] * vScale) + EPSILON);
      }
    }
  }
}
