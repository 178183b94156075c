/** Tokenizers with one step each, whose ids show every byte and the start of every word. */
import { buildPipeline } from "../../src/models/tokenizers/tokenizer-pipeline.ts";

const BYTES = Array.from({ length: 256 }, (_, byte) => `<0x${byte.toString(16).toUpperCase().padStart(2, "0")}>`);
const MARK_WORDS = { type: "Metaspace", replacement: "\0", prepend_scheme: "always", split: false };
const FLAGS = { single_word: false, normalized: false, special: true };

export const withSteps = (normalizer: object | null, preTokenizer?: object) => ({
  added_tokens: [
    { id: 256, content: "<left>", lstrip: true, rstrip: false, ...FLAGS },
    { id: 257, content: "<right>", lstrip: false, rstrip: true, ...FLAGS },
  ],
  normalizer,
  pre_tokenizer: preTokenizer ? { type: "Sequence", pretokenizers: [preTokenizer, MARK_WORDS] } : null,
  model: {
    type: "BPE",
    byte_fallback: true,
    merges: [],
    vocab: Object.fromEntries(BYTES.map((name, id) => [name, id])),
  },
  post_processor: null,
  decoder: null,
});

export function idsOf(definition: object, texts: string[]): number[][] {
  const pipeline = buildPipeline(definition, {});
  return texts.map((text) => pipeline.encode(text).ids);
}

export const bert = (lowercase: boolean, strip_accents: boolean | null, cleans = true) => ({
  type: "BertNormalizer",
  clean_text: cleans,
  handle_chinese_chars: cleans,
  strip_accents,
  lowercase,
});
