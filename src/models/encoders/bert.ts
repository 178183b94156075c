/** BERT (Devlin et al. 2019) and XLM-RoBERTa (Conneau et al. 2020), which differ only in where positions start. */
import { z } from "zod";
import { parseWith } from "../../common/schema.ts";
import {
  ANY,
  add,
  gather,
  layerNorm,
  matmul,
  reshape,
  shapeOf,
  slice,
  softmax,
  transpose,
  type Value,
} from "../../graph/index.ts";
import { linear } from "../architectures/blocks.ts";
import { activation, count, positive, quotient, size, unsupported } from "../architectures/config.ts";
import type { Weights } from "../weights.ts";

const family = z.object({ model_type: z.enum(["bert", "roberta", "xlm-roberta"]) });
const schema = family.extend({
  vocab_size: size,
  hidden_size: size.max(1e6),
  intermediate_size: size,
  num_hidden_layers: count,
  num_attention_heads: count,
  max_position_embeddings: size.default(512),
  type_vocab_size: count.default(2),
  pad_token_id: z.int().nonnegative().nullish(),
  layer_norm_eps: positive.default(1e-12),
  hidden_act: activation("gelu"),
  position_embedding_type: z.literal("absolute", "only absolute positions are supported").optional(),
  is_decoder: unsupported("a decoder", false),
  quantization_config: unsupported("a quantized checkpoint"),
});

const same = (x: Value): Value => x;

export const isEncoder = (config: unknown): boolean => family.safeParse(config).success;

export interface EncodeOptions {
  /** Gives the first token's state alone, which spares the last layer its other rows. */
  firstOnly?: boolean;
  /** Applied to each residual branch before it is added. */
  onBranch?: (branch: Value) => Value;
}

export interface EncoderArchitecture {
  readonly name: string;
  /** The module that transformers keeps the encoder in when it has a head. */
  readonly root: "bert" | "roberta";
  readonly layers: number;
  readonly width: number;
  readonly vocabSize: number;
  /** In tokens, the two around the text included. */
  readonly contextLength: number;
  readonly embeddingTable: string;
  /** From rows of the embedding table to last states, both [batch, time, width]. "positions" is fed as 0, 1, ... */
  encode(weights: Weights, embedded: Value, options?: EncodeOptions): Value;
}

export function bert(json: unknown, source: string): EncoderArchitecture {
  const config = parseWith(schema, json, source);
  const { hidden_size: width, num_attention_heads: heads, num_hidden_layers: layers } = config;
  const headDim = quotient(config, ["hidden_size", "num_attention_heads"], source);
  const root = config.model_type === "bert" ? "bert" : "roberta";
  const firstPosition = root === "bert" ? 0 : (config.pad_token_id ?? 1) + 1;
  const norm = (w: Weights, x: Value): Value =>
    layerNorm(x, w.get("LayerNorm.weight", [width]), w.get("LayerNorm.bias", [width]), config.layer_norm_eps);

  function embed(w: Weights, embedded: Value): Value {
    const { max_position_embeddings: places, type_vocab_size: types } = config;
    const positions = slice(w.table("position_embeddings.weight", [places, width]), 0, firstPosition, places);
    const firstType = slice(w.table("token_type_embeddings.weight", [types, width]), 0, 0, 1);
    return norm(w, add(embedded, add(gather(positions, w.graph.input("positions", "int32", [ANY])), firstType)));
  }

  return {
    name: config.model_type,
    root,
    layers,
    width,
    vocabSize: config.vocab_size,
    contextLength: config.max_position_embeddings - firstPosition,
    embeddingTable: `${root}.embeddings.word_embeddings.weight`,
    encode(weights, embedded, { firstOnly, onBranch } = {}) {
      const batch = shapeOf(embedded, 0, 1);
      const flat = (x: Value): Value => reshape(x, [ANY, width]);
      const byHead = (w: Weights, x: Value): Value =>
        transpose(reshape(linear(w, x, width, true), [batch, ANY, heads, headDim]), [0, 2, 1, 3]); // [batch, heads, time, headDim]
      const merge = (w: Weights, x: Value, branch: Value): Value =>
        norm(w, add(x, (onBranch ?? same)(linear(w.at("dense"), branch, width, true))));

      let x = flat(embed(weights.at(`${root}.embeddings`), embedded)); // [batch · time, width]
      for (let index = 0; index < layers; index++) {
        const w = weights.at(`${root}.encoder.layer.${index}`);
        const [keys, values] = ["key", "value"].map((name) => byHead(w.at(`attention.self.${name}`), x));
        if (firstOnly && index === layers - 1) x = gather(x, w.graph.input("first_rows", "int32", [ANY]));
        const scores = matmul(byHead(w.at("attention.self.query"), x), keys, {
          transposeB: true,
          scale: headDim ** -0.5,
        });
        x = merge(w.at("attention.output"), x, flat(transpose(matmul(softmax(scores), values), [0, 2, 1, 3])));
        const hidden = linear(w.at("intermediate.dense"), x, config.intermediate_size, true);
        x = merge(w.at("output"), x, config.hidden_act(hidden));
      }
      return reshape(x, [batch, ANY, width]);
    },
  };
}
