import type { Tokenizer } from "../../models/tokenizers/tokenizer.ts";
import type { Tokens } from "../../objectives/objective.ts";
import type { EditableText } from "../../objectives/text/text-loss.ts";
import { align } from "./alignment.ts";
import { inCaseOf, type Sentence } from "./sentence.ts";

export interface EditRules {
  readonly tokenizer: Tokenizer;
  readonly replacements: ReadonlySet<number>;
  /** Only a word of one token may change. */
  readonly wholeWords: boolean;
  /** If given, a new word must be one of these. */
  readonly words?: ReadonlySet<string>;
  readonly kept: ReadonlySet<number>;
  /** The most words that may differ from the original's. */
  readonly maxEdits: number;
}

/** A word that may change, and the range of its tokens among the free ones. */
interface Slot {
  word: number;
  start: number;
  end: number;
}

/**
 * A sentence that is being edited, in one tokenizer's ids. Edits are written into the original text, and never decoded from ids, so
 * that case, spacing and characters which the tokenizer does not know all survive.
 */
export class EditableSentence implements EditableText {
  readonly ids: Tokens;
  readonly positions: number[] = [];
  readonly replacements: Tokens;
  private readonly slots: Slot[] = [];

  constructor(
    private readonly original: Sentence,
    private readonly current: readonly string[],
    private readonly rules: EditRules,
  ) {
    const { tokenizer, kept, wholeWords } = rules;
    this.ids = tokenizer.encodeInput(original.with(current));
    this.replacements = [...rules.replacements];
    // The replacements are in lower case, and a tokenizer that knows case would read a capital as another token.
    const editable = String(tokenizer.encode("A")) === String(tokenizer.encode("a")) ? /^[A-Za-z]+$/ : /^[a-z]+$/;
    for (const [word, own] of align(current, this.ids, tokenizer).entries()) {
      if (kept.has(word) || !editable.test(current[word]) || own.length === 0 || (wholeWords && own.length > 1))
        continue;
      this.slots.push({ word, start: this.positions.length, end: this.positions.push(...own) });
    }
  }

  /** The sentence's words with these free tokens. */
  words(free: Tokens): string[] {
    const words = [...this.current];
    for (const { word, start, end } of this.slots) {
      const ids = free.slice(start, end);
      if (ids.every((id, i) => id === this.ids[this.positions[start + i]])) continue;
      words[word] = inCaseOf(this.original.words[word], ids.map((id) => this.rules.tokenizer.piece(id)).join(""));
    }
    return words;
  }

  render(free: Tokens): string {
    return this.original.with(this.words(free));
  }

  /** The last test is the round trip: what is scored must be what the text gives when it is read. */
  accepts(free: Tokens): boolean {
    const { tokenizer, replacements, words: listed, maxEdits } = this.rules;
    const words = this.words(free);
    const isAllowed = (word: string, i: number): boolean =>
      word === this.current[i] || word === this.original.words[i] || (listed?.has(word.toLowerCase()) ?? true);
    if (this.original.edits(words) > maxEdits || !words.every(isAllowed)) return false;

    const ids = [...this.ids];
    for (const [n, position] of this.positions.entries()) {
      if (free[n] !== ids[position] && !replacements.has(free[n])) return false;
      ids[position] = free[n];
    }
    return String(tokenizer.encodeInput(this.original.with(words))) === String(ids);
  }
}
