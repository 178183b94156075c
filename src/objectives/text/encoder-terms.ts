/** Difficulty, fluency and cohesion: an encoder's outputs, turned into a loss. */
import { add, div, type Feeds, logSoftmax, mul, slice, sqrt, sum, type Value } from "../../graph/index.ts";
import type { Encoder, Readout } from "../../models/encoders/encoder.ts";
import { type LocalModel, type Term, throughIds } from "./term.ts";

function encoderTerm(
  encoder: Encoder,
  local: LocalModel,
  readout: Readout,
  feedsFor?: (seed: string) => Promise<Feeds>,
): Term {
  return {
    parameters: encoder.parameterCount,
    local,
    async seed(text) {
      const feeds = await feedsFor?.(text);
      return {
        ...throughIds(local, async (sequences, signal) => [
          ...(await encoder.read(sequences, { readout, feeds, signal })).data,
        ]),
        async gradients(points, residualScale, signal) {
          const inputs = points.map(({ embedded }) => embedded);
          const results = await encoder.backward(inputs, { readout, feeds, residualScale, signal });
          return results.map(({ value, gradient }) => ({ loss: value, gradient }));
        },
      };
    },
    dispose: () => encoder.dispose(),
  };
}

/** A regressor's score as it is: a higher one means easier. */
export function difficultyTerm(encoder: Encoder, local: LocalModel): Term {
  return encoderTerm(encoder, local, { key: "score", of: (score) => score });
}

/** -log P(label), where that class means "acceptable". */
export function fluencyTerm(encoder: Encoder, local: LocalModel, label: number): Term {
  const of = (logits: Value): Value => mul(slice(logSoftmax(logits), 1, label, label + 1), -1);
  return encoderTerm(encoder, local, { key: `class ${label}`, of });
}

/** 1 - cos(the text's pooled state, the seed's). */
export function cohesionTerm(encoder: Encoder, local: LocalModel): Term {
  const of = (pooled: Value): Value => {
    const along = sum(mul(pooled, pooled.graph.input("seed_direction", "float32", [pooled.shape[1]])));
    return add(mul(div(along, sqrt(sum(mul(pooled, pooled)))), -1), 1);
  };
  return encoderTerm(encoder, local, { key: "cosine", of }, async (seed) => {
    const { data } = await encoder.read([local.tokenizer.encodeInput(seed)]);
    const length = Math.hypot(...data);
    return { seed_direction: { data: data.map((value) => value / length), shape: [data.length] } };
  });
}
