import { isRecord } from "../../common/formats/schema.ts";

/** SentencePiece's handling of spaces, as steps of a tokenizer.json. `prepend_scheme` says where one is put before text. */
export function sentencePieceSteps(prepend_scheme: "always" | "first" | "never"): {
  normalizer: null;
  pre_tokenizer: object;
  decoder: object;
} {
  const decoders = [
    { type: "Replace", pattern: { String: "▁" }, content: " " },
    { type: "ByteFallback" },
    { type: "Fuse" },
    ...(prepend_scheme === "never" ? [] : [{ type: "Strip", content: " ", start: 1, stop: 0 }]),
  ];
  return {
    normalizer: null,
    pre_tokenizer: { type: "Metaspace", replacement: "▁", prepend_scheme, split: false },
    decoder: { type: "Sequence", decoders },
  };
}

/**
 * For a model of the type "llama" with SentencePiece's vocabulary, such as Llama 2, transformers does not follow
 * tokenizer.json. Its `LlamaTokenizer` decides by tokenizer_config.json where a space is put before the text.
 */
export function asLlamaTokenizer(definition: object, config: Record<string, unknown>): object {
  const { model } = definition as { model: unknown };
  const isSentencePiece = isRecord(model) && model.byte_fallback === true;
  if (!isSentencePiece || !/^LlamaTokenizer(Fast)?$/.test(String(config.tokenizer_class))) return definition;
  const spaced = config.legacy ? "always" : "first";
  return { ...definition, ...sentencePieceSteps(config.add_prefix_space === false ? "never" : spaced) };
}
