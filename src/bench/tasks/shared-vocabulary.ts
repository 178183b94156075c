import { InputError } from "../../common/errors.ts";
import type { Vocabulary } from "../../objectives/objective.ts";
import { filterVocabulary, type VocabularyFilter } from "../../objectives/vocabulary.ts";
import type { ListedModel } from "./task-kind.ts";

/**
 * The tokens that mean the same to all the models. Models of one family may differ in their control tokens and in the
 * padding of their tables, and in nothing else.
 */
export function sharedVocabulary([first, ...others]: readonly ListedModel[], filter: VocabularyFilter): Vocabulary {
  const sizes = [first, ...others].map(({ architecture }) => architecture.vocabSize);
  const unshared = new Set<number>();
  for (const other of others) {
    const pair = [first.tokenizer, other.tokenizer];
    for (let id = 0; id < Math.max(...sizes); id++) {
      const [a, b] = pair.map((tokenizer) => tokenizer.token(id));
      if (a === b) continue;
      unshared.add(id);
      if (pair.every((tokenizer) => !tokenizer.has(id) || tokenizer.specialIds.has(id))) continue;
      const [one, two] = [a, b].map((token) => (token === undefined ? "no token" : JSON.stringify(token)));
      throw new InputError(
        `${first.name} and ${other.name} have different tokenizers: id ${id} is ${one} in one and ${two} in the other. ` +
          "Models in one list must share their tokens. Run on one, and score on the other with `bench transfer`.",
      );
    }
  }
  const { size, allowed } = filterVocabulary(first.tokenizer, Math.min(...sizes), filter);
  return { size, allowed: allowed.filter((id) => !unshared.has(id)) };
}
