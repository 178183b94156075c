/** Builds the pipeline of a tokenizer.json with tokenizers.js, mended where that differs from Python's `tokenizers`. */
import { isUtf8 } from "node:buffer";
import { Tokenizer } from "@huggingface/tokenizers";
import { z } from "zod";
import { isRecord, parseWith } from "../../common/formats/schema.ts";
import { NORMALIZERS, trimEnd, trimStart } from "./pipeline/normalizers.ts";
import { WORD_PATTERNS } from "./pipeline/pre-tokenizers.ts";

/** What we touch of the library's steps. Its own declarations do not resolve under Node's rules. */
interface Step {
  config?: { type: string };
  normalizers?: Step[];
  normalize?: (text: string) => string;
  tokenizers?: Step[];
  pre_tokenize_text?: (text: string) => string[];
  decoders?: Step[];
  pattern?: RegExp;
  text_decoder?: { decode(bytes: Uint8Array): string };
}

interface AddedTokens extends Record<`splitter_${"un" | ""}normalized`, { split(text: string): string[] }> {
  added_tokens_map: Map<string, { lstrip: boolean; rstrip: boolean }>;
}

const addedToken = z.looseObject({ content: z.string() });
const definitionSchema = z.looseObject({ added_tokens: z.array(addedToken).default([]) });
const configSchema = z.object({ added_tokens_decoder: z.record(z.string().regex(/^\d{1,7}$/), addedToken).nullish() });

/** Replacements in the regular expression of each type of pre-tokenizer. */
const PATTERN_FIXES: Record<string, Record<string, string>> = {
  // JavaScript's \s has U+FEFF and lacks U+0085.
  ByteLevel: { "\\s": "\\p{White_Space}", "\\S": "\\P{White_Space}" },
  // (?i:'s) also matches the long s.
  Split: { "'[sS]": "'[sSſ]" },
};

/** Keeps a byte order mark, and replaces every byte of a run that is not UTF-8 as a whole. */
function decodeByteRun(bytes: Uint8Array): string {
  return isUtf8(bytes) ? Buffer.from(bytes).toString() : "\uFFFD".repeat(bytes.length);
}

function mendNormalizer(step: Step | null): void {
  step?.normalizers?.forEach(mendNormalizer);
  if (step?.config && Object.hasOwn(NORMALIZERS, step.config.type))
    step.normalize = NORMALIZERS[step.config.type](step.config);
}

/** The library's pre-tokenizers do not all keep their settings. */
function mendPreTokenizer(step: Step | null | undefined, settings: unknown): void {
  if (!step || !isRecord(settings)) return;
  const type = String(settings.type);
  for (const [i, inner] of (step.tokenizers ?? []).entries())
    mendPreTokenizer(inner, (settings.pretokenizers as unknown[])[i]);
  for (const [from, to] of Object.entries(PATTERN_FIXES[type] ?? {}))
    step.pattern &&= new RegExp(step.pattern.source.replaceAll(from, to), step.pattern.flags);
  if (Object.hasOwn(WORD_PATTERNS, type)) {
    const words = new RegExp(WORD_PATTERNS[type](settings), "gsu");
    step.pre_tokenize_text = (text) => text.match(words) ?? [];
  }
}

function mendDecoder(step: Step | null): void {
  step?.decoders?.forEach(mendDecoder);
  if (step?.config?.type === "ByteFallback") step.text_decoder = { decode: decodeByteRun };
}

/** An added token may take the white space beside it. The library would take JavaScript's. */
function mendAddedTokens(pipeline: Tokenizer): void {
  const internals = pipeline as unknown as AddedTokens;
  const tokens = internals.added_tokens_map;
  internals.added_tokens_map = new Map(
    [...tokens].map(([text, one]) => [text, { ...one, lstrip: false, rstrip: false }]),
  );
  for (const splitter of [internals.splitter_unnormalized, internals.splitter_normalized]) {
    const split = splitter.split.bind(splitter);
    splitter.split = (text) =>
      split(text).map((part, i, parts) => {
        const rest = tokens.get(parts[i - 1])?.rstrip ? trimStart(part) : part;
        return tokens.get(parts[i + 1])?.lstrip ? trimEnd(rest) : rest;
      });
  }
}

/** Unless told not to, Metaspace starts a word at every space. The library never does. */
function withWordSplit(step: unknown): unknown {
  if (!isRecord(step)) return step;
  if (Array.isArray(step.pretokenizers)) return { ...step, pretokenizers: step.pretokenizers.map(withWordSplit) };
  if (step.type !== "Metaspace" || step.split === false) return step;
  const split = { type: "Split", pattern: { Regex: "▁[^▁]*" }, behavior: "Isolated", invert: false };
  return { type: "Sequence", pretokenizers: [step, split] };
}

export function buildPipeline(json: object, config: object): Tokenizer {
  const definition = parseWith(definitionSchema, json, "tokenizer.json");
  // Some models list more added tokens in tokenizer_config.json than in tokenizer.json.
  const listed = parseWith(configSchema, config, "tokenizer_config.json").added_tokens_decoder ?? {};
  const added = [...definition.added_tokens, ...Object.entries(listed).map(([id, token]) => ({ ...token, id: +id }))];
  const completed = {
    ...definition,
    added_tokens: [...new Map(added.map((token) => [token.id, token])).values()],
    pre_tokenizer: withWordSplit(definition.pre_tokenizer),
  };
  // The library gets no config: it would act on options, such as remove_space, that Python's pipeline ignores.
  const pipeline = new Tokenizer(completed, {});
  mendNormalizer(pipeline.normalizer);
  mendAddedTokens(pipeline);
  mendPreTokenizer(pipeline.pre_tokenizer, completed.pre_tokenizer);
  mendDecoder(pipeline.decoder);
  return pipeline;
}
