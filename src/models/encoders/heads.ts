/** What turns an encoder's states into one row of numbers for each text. */
import { z } from "zod";
import { InputError } from "../../common/errors.ts";
import { parseWith } from "../../common/schema.ts";
import { ANY, type Feeds, Graph, gather, mul, reshape, sum, tanh, type Value } from "../../graph/index.ts";
import { linear } from "../architectures/blocks.ts";
import type { ModelFiles } from "../checkpoint.ts";
import { vector } from "../packing.ts";
import { type WeightSpec, Weights } from "../weights.ts";
import type { EncodeOptions, EncoderArchitecture } from "./bert.ts";

const SENTINEL = "SentinelRegressionMetric";

/** The first token's state or the mean of all, then linear layers with tanh between them. */
export interface Head {
  readonly pooling: "first" | "mean";
  readonly layers: readonly { module: string; outputs: number }[];
}

export const poolingHead = (pooling: Head["pooling"]): Head => ({ pooling, layers: [] });

/** That of transformers' ForSequenceClassification. With one output, it is a regressor. */
export function classifierHead({ root, width }: EncoderArchitecture, outputs: number): Head {
  const [hidden, last] =
    root === "bert" ? ["bert.pooler.dense", "classifier"] : ["classifier.dense", "classifier.out_proj"];
  return {
    pooling: "first",
    layers: [
      { module: hidden, outputs: width },
      { module: last, outputs },
    ],
  };
}

const headSchema = z.object({
  architectures: z.array(z.string()).nullish(),
  id2label: z.record(z.string(), z.unknown()).nullish(),
  num_labels: z.int().positive().max(1e5).nullish(),
});

/** The head that a checkpoint was saved with, if it scores whole texts. Sentinel's sizes are read from its weights. */
export function storedHead(files: ModelFiles, architecture: EncoderArchitecture): Head | undefined {
  const { architectures, id2label, num_labels } = parseWith(headSchema, files.config, files.location);
  if (architectures?.some((name) => name.endsWith("ForSequenceClassification")))
    return classifierHead(architecture, num_labels ?? (id2label ? Object.keys(id2label).length : 2));
  if (!architectures?.includes(SENTINEL)) return undefined;
  const layers = [...files.tensors()].flatMap(([name, tensor]) => {
    const [, module, index] = name.match(/^(estimator\.ff\.(\d+))\.weight$/) ?? [];
    return module ? { module, index: Number(index), outputs: tensor.shape[0] } : [];
  });
  if (layers.length === 0) throw new InputError(`${files.location} has no tensor estimator.ff.0.weight.`);
  return { pooling: "first", layers: layers.sort((a, b) => a.index - b.index) };
}

/** An encoder under a head. */
export interface Network {
  readonly architecture: EncoderArchitecture;
  readonly head: Head;
}

/** From [batch, time, width] to [batch, outputs]. `sequenceFeeds` makes the feeds that this asks for. */
export function outputsOf(
  { architecture, head }: Network,
  weights: Weights,
  embedded: Value,
  onBranch?: EncodeOptions["onBranch"],
): Value {
  const firstOnly = head.pooling === "first";
  const states = architecture.encode(weights, embedded, { firstOnly, onBranch });
  const pooled = firstOnly ? states : mul(sum(states, [1]), weights.graph.input("token_share", "float32", []));
  return head.layers.reduce(
    (x, { module, outputs }, i) => linear(weights.at(module), i === 0 ? x : tanh(x), outputs, true),
    reshape(pooled, [ANY, architecture.width]),
  );
}

export function sequenceFeeds(batch: number, time: number): Feeds {
  return {
    positions: vector(Array.from({ length: time }, (_, i) => i)),
    first_rows: vector(Array.from({ length: batch }, (_, i) => i * time)),
    token_share: { data: Float32Array.of(1 / time), shape: [] },
  };
}

/** The outputs for "ids", which is fed as [batch, time]. */
export function outputsOfIds(network: Network, weights: Weights): Value {
  const { embeddingTable, vocabSize, width } = network.architecture;
  const table = weights.table(embeddingTable, [vocabSize, width]);
  return outputsOf(network, weights, gather(table, weights.graph.input("ids", "int32", [ANY, ANY])));
}

export function networkSpecs(network: Network): Map<string, WeightSpec> {
  const weights = new Weights(new Graph());
  outputsOfIds(network, weights);
  return weights.specs;
}
