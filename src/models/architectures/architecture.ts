/** What an architecture provides, and what it may use. */
import type { Value } from "../../graph/index.ts";
import type { Weights } from "./weights.ts";

export interface AttentionShape {
  readonly heads: number;
  readonly kvHeads: number;
  readonly headDim: number;
}

export interface AttentionOptions {
  /** Multiplies the scores. The default is 1 / sqrt(headDim). */
  scale?: number;
  /** A query sees this many keys, its own among them. The default is all. */
  window?: number;
  /** Squashes the scores into (-softCap, softCap). */
  softCap?: number;
  /** Rotary embedding: the angle per position for each pair of a head, [headDim / 2]. */
  frequencies?: Float32Array;
}

/**
 * One layer's view of a pass. Activations are [rows, width], one row for each token. How rows make up sequences is
 * the pass's business, so one definition of a layer serves scoring, gradients and training.
 */
export interface Layer {
  readonly index: number;
  /** Drops the rows that nothing after this layer reads. They still serve as keys and values here. */
  narrow(x: Value): Value;
  /** Causal attention. Queries are narrowed rows, and keys and values are all rows. */
  attend(queries: Value, keys: Value, values: Value, options?: AttentionOptions): Value;
  /** x + branch. The first in a layer adds to `narrow(input)` itself, and what follows attention starts from that sum. */
  residual(x: Value, branch: Value): Value;
}

/** A decoder-only language model, built from a model's config.json. */
export interface Architecture {
  /** `model_type` in config.json. */
  readonly name: string;
  readonly layers: number;
  readonly width: number;
  /** Rows of the embedding table, which may be more than the tokenizer has tokens. */
  readonly vocabSize: number;
  readonly contextLength: number;
  readonly attention: AttentionShape;
  /** The name of the embedding table, [vocabSize, width]. */
  readonly embeddingTable: string;
  /** Other names that published models store a weight under. */
  aliases?(name: string): string[];
  /** From rows of the embedding table to the first layer's input. Positions are int32 [rows]. */
  embed?(weights: Weights, x: Value, positions: Value): Value;
  layer(weights: Weights, x: Value, layer: Layer): Value;
  /** From the last layer's output to logits, [rows, vocabSize]. */
  head(weights: Weights, x: Value): Value;
}
