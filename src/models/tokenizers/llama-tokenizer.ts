import { isRecord } from "../../common/formats/schema.ts";

/**
 * For a model of the type "llama" with SentencePiece's vocabulary, such as Llama 2, transformers does not follow
 * tokenizer.json. Its `LlamaTokenizer` decides by tokenizer_config.json where a space is put before the text.
 */
export function asLlamaTokenizer(definition: object, config: Record<string, unknown>): object {
  const { model } = definition as { model: unknown };
  const isSentencePiece = isRecord(model) && model.byte_fallback === true;
  if (!isSentencePiece || !/^LlamaTokenizer(Fast)?$/.test(String(config.tokenizer_class))) return definition;
  const addsSpace = config.add_prefix_space !== false;
  const prepend_scheme = addsSpace ? (config.legacy ? "always" : "first") : "never";
  const decoders = [
    { type: "Replace", pattern: { String: "▁" }, content: " " },
    { type: "ByteFallback" },
    { type: "Fuse" },
    ...(addsSpace ? [{ type: "Strip", content: " ", start: 1, stop: 0 }] : []),
  ];
  return {
    ...definition,
    normalizer: null,
    pre_tokenizer: { type: "Metaspace", replacement: "▁", prepend_scheme, split: false },
    decoder: { type: "Sequence", decoders },
  };
}
