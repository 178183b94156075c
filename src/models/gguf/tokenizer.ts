/** Rebuilds tokenizer.json from a GGUF file's vocabulary. */

import { InputError } from "../../common/errors.ts";
import { printable } from "../../common/format.ts";
import { sentencePieceSteps } from "../tokenizers/llama-tokenizer.ts";
import type { TokenizerFiles } from "../tokenizers/tokenizer.ts";
import { damaged } from "./header.ts";
import { TOKEN_TYPE, type Token, type Vocabulary } from "./vocabulary.ts";

/** The parts of tokenizer.json that depend on the kind of tokenizer. */
interface Pipeline {
  normalizer: object | null;
  pre_tokenizer: object | null;
  decoder: object;
  bpe: object;
  addsBosByDefault: boolean;
}

/** How a byte-level tokenizer cuts text into words. The file holds only its name. */
interface WordRules {
  /** Applied one after another. */
  splits: string[];
  normalizer?: object;
  /** A word that is in the vocabulary is one token, whatever the merges would make of it. */
  wholeWords?: boolean;
  addsBos?: boolean;
}

const GPT2_WORDS = String.raw`'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+`;
const wordsWith = (numbers: string): string =>
  String.raw`(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|${numbers}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+`;

const UPPER = String.raw`[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]`;
const LOWER = String.raw`[\p{Ll}\p{Lm}\p{Lo}\p{M}]`;
const TEKKEN_WORDS = [
  String.raw`[^\r\n\p{L}\p{N}]?${UPPER}*${LOWER}+`,
  String.raw`[^\r\n\p{L}\p{N}]?${UPPER}+${LOWER}*`,
  String.raw`\p{N}| ?[^\s\p{L}\p{N}]+[\r\n/]*|\s*[\r\n]+|\s+(?!\S)|\s+`,
].join("|");

const LLAMA3: WordRules = { splits: [wordsWith(String.raw`\p{N}{1,3}`)], wholeWords: true, addsBos: true };
const QWEN2: WordRules = { splits: [wordsWith(String.raw`\p{N}`)], normalizer: { type: "NFC" } };

const WORD_RULES = new Map<string, WordRules>([
  ["gpt-2", { splits: [GPT2_WORDS] }],
  ["default", { splits: [GPT2_WORDS] }],
  ["smollm", { splits: [String.raw`\p{N}`, GPT2_WORDS] }],
  ["llama-bpe", LLAMA3],
  ["llama3", LLAMA3],
  ["llama-v3", LLAMA3],
  ["qwen2", QWEN2],
  ["deepseek-r1-qwen", QWEN2],
  ["tekken", { splits: [TEKKEN_WORDS], wholeWords: true, addsBos: true }],
]);

function byteLevel(path: string, { pre, merges }: Vocabulary): Pipeline {
  if (pre === undefined) {
    throw new InputError(`${path} does not name its pre-tokenizer (tokenizer.ggml.pre). Get a newer conversion of it.`);
  }
  const rules = WORD_RULES.get(pre);
  if (!rules) {
    const supported = [...WORD_RULES.keys()].join(", ");
    throw new InputError(`${path}: the pre-tokenizer "${printable(pre)}" is not supported. These are: ${supported}.`);
  }
  const pairs = merges?.map((merge) => merge.split(" "));
  if (!pairs?.every((pair) => pair.length === 2)) throw damaged(path, "tokenizer.ggml.merges is not a list of pairs");
  const splits = rules.splits.map((Regex) => ({
    type: "Split",
    pattern: { Regex },
    behavior: "Isolated",
    invert: false,
  }));
  const bytes = { type: "ByteLevel", add_prefix_space: false, trim_offsets: false, use_regex: false };
  return {
    normalizer: rules.normalizer ?? null,
    pre_tokenizer: { type: "Sequence", pretokenizers: [...splits, bytes] },
    decoder: bytes,
    bpe: { merges: pairs, ignore_merges: rules.wholeWords ?? false },
    addsBosByDefault: rules.addsBos ?? false,
  };
}

/** SentencePiece joins the two neighbours that make the best-scored token, so every cut of a token is a merge. */
function mergesByScore(tokens: Token[]): string[][] {
  const learned = tokens.filter(({ type }) => type === TOKEN_TYPE.normal);
  const known = new Set(learned.map(({ text }) => text));
  const merges: string[][] = [];
  for (const { text } of learned.sort((a, b) => (b.score ?? 0) - (a.score ?? 0))) {
    for (let cut = text.length - 1; cut > 0; cut--) {
      const [left, right] = [text.slice(0, cut), text.slice(cut)];
      if (known.has(left) && known.has(right)) merges.push([left, right]);
    }
  }
  return merges;
}

function sentencePiece(path: string, { tokens, named, addsSpace = true }: Vocabulary): Pipeline {
  if (tokens[0]?.score === undefined) throw damaged(path, "tokenizer.ggml.scores is missing");
  return {
    ...sentencePieceSteps(addsSpace ? "first" : "never"),
    bpe: { merges: mergesByScore(tokens), byte_fallback: true, fuse_unk: true, unk_token: named.unk_token ?? null },
    addsBosByDefault: true,
  };
}

function pipelineOf(path: string, vocabulary: Vocabulary): Pipeline {
  if (vocabulary.model === "gpt2") return byteLevel(path, vocabulary);
  if (vocabulary.model === "llama") return sentencePiece(path, vocabulary);
  throw new InputError(
    `${path}: the tokenizer "${printable(vocabulary.model)}" is not supported. These are: gpt2, llama.`,
  );
}

/** Tokens that are found whole in the text, before it is cut into words. */
function addedTokens(tokens: Token[]): object[] {
  const literally = { normalized: false, single_word: false, lstrip: false, rstrip: false };
  const added: number[] = [TOKEN_TYPE.unknown, TOKEN_TYPE.control, TOKEN_TYPE.userDefined];
  return tokens
    .filter(({ type }) => added.includes(type))
    .map(({ id, text, type }) => ({ id, content: text, special: type !== TOKEN_TYPE.userDefined, ...literally }));
}

function prepending({ id, text }: Token): object {
  const parts = (name: string): object[] => [
    { SpecialToken: { id: text, type_id: 0 } },
    { Sequence: { id: name, type_id: 0 } },
  ];
  return {
    type: "TemplateProcessing",
    single: parts("A"),
    pair: [...parts("A"), ...parts("B")],
    special_tokens: { [text]: { id: text, ids: [id], tokens: [text] } },
  };
}

export function tokenizerFilesOf(path: string, vocabulary: Vocabulary): TokenizerFiles {
  const { tokens, named, addsBos, chatTemplate } = vocabulary;
  const { bpe, addsBosByDefault, ...steps } = pipelineOf(path, vocabulary);
  const bos = (addsBos ?? addsBosByDefault) ? tokens.find(({ text }) => text === named.bos_token) : undefined;
  const definition = {
    ...steps,
    added_tokens: addedTokens(tokens),
    post_processor: bos ? prepending(bos) : null,
    model: { type: "BPE", vocab: Object.fromEntries(tokens.map(({ id, text }) => [text, id])), ...bpe },
  };
  return { definition, config: named, chatTemplate };
}
