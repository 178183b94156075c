/** The pre-tokenizers of Python's `tokenizers` that tokenizers.js has otherwise. Each is the pattern of its words. */
import { PUNCTUATION } from "./character-classes.ts";

/** JavaScript's \s has U+FEFF and lacks U+0085, and its \d and \w are ASCII. */
const SPACE = "\\p{White_Space}";
const WORD = "\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}";

/** By what is to become of the marks. */
const AROUND_PUNCTUATION: Record<string, string> = {
  Isolated: `[^${PUNCTUATION}]+|.`,
  Contiguous: `[^${PUNCTUATION}]+|[${PUNCTUATION}]+`,
  Removed: `[^${PUNCTUATION}]+`,
  MergedWithPrevious: `[^${PUNCTUATION}]+.?|.`,
  MergedWithNext: `.[^${PUNCTUATION}]*`,
};

/** By type, from its settings in tokenizer.json. */
export const WORD_PATTERNS: Record<string, (settings: Record<string, unknown>) => string> = {
  BertPreTokenizer: () => `[^${SPACE}${PUNCTUATION}]+|[${PUNCTUATION}]`,
  Digits: ({ individual_digits }) => `\\P{N}+|\\p{N}${individual_digits ? "" : "+"}`,
  Punctuation: ({ behavior = "Isolated" }) => AROUND_PUNCTUATION[String(behavior)],
  Whitespace: () => `[${WORD}]+|[^${WORD}${SPACE}]+`,
  WhitespaceSplit: () => `[^${SPACE}]+`,
};
