/** From a preset's `loss` to the loss of each prompt on each model. */
import { InputError } from "../../../common/errors.ts";
import { plural } from "../../../common/format.ts";
import { CROSS_ENTROPY, sharesOf, type TargetLoss } from "../../../objectives/losses/target-loss.ts";
import type { LossCode } from "../../experiments/loss-code.ts";
import type { LossSpec } from "../../presets/loss-schema.ts";
import type { TargetModel } from "./target-model.ts";

export class TaskLosses {
  private longestTarget = 0;

  constructor(
    private readonly spec: LossSpec = CROSS_ENTROPY,
    private readonly code?: LossCode,
  ) {}

  get warnings(): string[] {
    const [count, longest] = [this.spec.token_weights?.length ?? 0, this.longestTarget];
    if (count <= longest) return [];
    return [
      `loss.token_weights has ${count} weights, and the longest target has ${plural(longest, "token")}. The rest have no effect.`,
    ];
  }

  /** Throws an `InputError` if the loss does not suit a target of this length, which `where` names. */
  on(model: TargetModel, length: number, where: string): TargetLoss {
    const { token_weights: tokenWeights, ...loss } = this.spec;
    this.longestTarget = Math.max(this.longestTarget, length);
    if (sharesOf(tokenWeights, length)?.some(Number.isNaN))
      throw new InputError(
        `loss.token_weights gives the weight 0 to all of the target of ${where}, which has ${plural(length, "token")}.`,
      );
    if (loss.type !== "module") return { ...loss, tokenWeights };
    if (!this.code) throw new TypeError("The loss module has not been imported.");
    const module = model.lossModule(this.code);
    module.trace(length, model.architecture.vocabSize, tokenWeights !== undefined);
    return { type: "module", module, tokenWeights };
  }
}
