import type { AnyEncoder } from "../../models/encoders/encoder.ts";
import type { Feature } from "../features.ts";
import type { LossFunction } from "../losses/loss-function.ts";
import { checkLayer } from "../meter/requests.ts";
import type { GradientOptions } from "../objective.ts";
import type { EncoderTerm } from "./encoder-terms.ts";
import type { SeededTerm } from "./term.ts";
import { type EditableText, TextLoss } from "./text-loss.ts";

export const ENCODER_FEATURES: readonly Feature[] = ["gradients", "activations", "draft"];

/** Seeds the term when it is first asked, since that runs the model. */
function lazily(term: EncoderTerm, seed: string): SeededTerm {
  let seeded: Promise<SeededTerm> | undefined;
  const ready = (): Promise<SeededTerm> => (seeded ??= term.seed(seed));
  return {
    ofTexts: async (...request) => (await ready()).ofTexts(...request),
    ofIds: async (...request) => (await (await ready()).ofIds?.(...request)) ?? [],
    gradients: async (...request) => (await (await ready()).gradients?.(...request)) ?? [],
  };
}

/** One term of one encoder as a whole task. Unlike a sum of terms, it has drafts: the encoder's first layers. */
export class EncoderLoss extends TextLoss {
  readonly features = ENCODER_FEATURES;
  readonly openFormulas: LossFunction["openFormulas"];
  private readonly drafts = new Map<AnyEncoder, EncoderLoss>();

  constructor(
    text: EditableText,
    private readonly encoder: AnyEncoder,
    private readonly termOn: (encoder: AnyEncoder) => EncoderTerm,
    private readonly seed: string,
  ) {
    const term = termOn(encoder);
    super(text, term.local, [{ term, seeded: lazily(term, seed), weight: 1 }]);
    if ("allowed" in text.replacements) this.openFormulas = encoder.openFormulas;
  }

  check({ redirect }: GradientOptions): void {
    checkLayer(redirect?.layer, this.encoder.network.architecture.layers);
  }

  draft(depth: number): LossFunction {
    const encoder = this.encoder.draft(Math.max(1, Math.round(depth * this.encoder.network.architecture.layers)));
    const draft = this.drafts.get(encoder) ?? new EncoderLoss(this.text, encoder, this.termOn, this.seed);
    this.drafts.set(encoder, draft);
    return draft;
  }
}
