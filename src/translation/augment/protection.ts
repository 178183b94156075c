/** The words that must stay. */
import { InputError, messageOf } from "../../common/errors.ts";
import { escapeRegExp } from "../../common/format.ts";
import { markupIn, spansOf } from "./markup.ts";
import type { Sentence } from "./sentence.ts";

const NUMBER_WORDS =
  /\b(zero|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|(thir|four|fif|six|seven|eigh|nine)teen|(twen|thir|for|fif|six|seven|eigh|nine)ty|(hundred|thousand|[mb]illion|trillion|dozen)s?)\b/;

const KINDS: Record<string, RegExp> = {
  numbers: new RegExp(`\\p{N}|${NUMBER_WORDS.source}`, "giu"),
  links: /(?<!\S)\S*?(?:[@/\\]|\w\.\w)\S*/gu,
  quotes: /"[^"]*"|“[^”]*”/gu,
};

/** The indices of a sentence's words that must stay. */
export type Protection = (sentence: Sentence) => Set<number>;

function patternOf(rule: string): RegExp {
  if (Object.hasOwn(KINDS, rule)) return KINDS[rule];
  const [, source, flags] = rule.match(/^\/(.+)\/([is]*)$/s) ?? [];
  try {
    const literal = `(?<![\\p{L}\\p{N}])${escapeRegExp(rule)}(?![\\p{L}\\p{N}])`;
    return source ? new RegExp(source, `gu${flags}`) : new RegExp(literal, "giu");
  } catch (error) {
    throw new InputError(`Cannot protect ${rule}: ${messageOf(error)}`);
  }
}

/** A rule is "names", "numbers", "links", "quotes", a /regular expression/, or text to keep wherever it stands. */
export function protection(rules: readonly string[], listed: ReadonlySet<string>, keepsMarkup = true): Protection {
  const patterns = rules.filter((rule) => rule !== "names").map(patternOf);
  // The first word has a capital anyway, so it is a name only if it is no ordinary word or a name goes on from it.
  const isName = (words: readonly string[], i: number): boolean =>
    /\p{Lu}/u.test(words[i]) && (i > 0 || !listed.has(words[0].toLowerCase()) || /^\p{Lu}./u.test(words[1] ?? ""));
  return ({ text, words, starts }) => {
    const spans = patterns.flatMap((pattern) => spansOf(pattern, text));
    if (keepsMarkup) spans.push(...markupIn(text));
    const inSpan = (i: number): boolean =>
      spans.some(([start, end]) => start < starts[i] + words[i].length && starts[i] < end);
    return new Set([...words.keys()].filter((i) => inSpan(i) || (rules.includes("names") && isName(words, i))));
  };
}

/** Whether it is the user's own text or pattern, and no sentence has it, as happens to a misspelt kind such as "name". */
export function matchesNone(rule: string, sentences: readonly string[]): boolean {
  if (rule === "names" || Object.hasOwn(KINDS, rule)) return false;
  const pattern = patternOf(rule);
  return sentences.every((text) => text.search(pattern) < 0);
}
