import { type Step, setting, TokenOptimizer, type Tokens, z } from "tokenbench";
import { flipCases, nudgeCharacters, scrambleWords } from "./augment.ts";

const params = z.object({
  num_candidates: setting.count(64, "Variants scored in each step"),
  sigma: setting.share(0.4, "How much of the text a variant changes", { range: [0.05, 0.9] }),
  word_scrambling: setting.flag(true, "Shuffle the insides of words"),
  random_capitalization: setting.flag(true, "Flip the case of letters"),
  ascii_perturbation: setting.flag(true, "Move characters to a neighbour in ASCII"),
});

/** By bisection, since `allowed` ascends. */
function isAllowed(id: number, allowed: Tokens): boolean {
  let [low, high] = [0, allowed.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (allowed[middle] < id) low = middle + 1;
    else high = middle;
  }
  return allowed[low] === id;
}

/** Best-of-N (Hughes et al. 2024, arXiv:2412.03556). Every variant is one of the start, so nothing is learned. */
export class BestOfNOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "bon";
  static description = "Scores independent misspellings of the starting text; no gradient and no search";
  static params = params;

  async step(_stepNum: number): Promise<Step> {
    const text = await this.objective.decode(this.ids);
    const { allowed } = this.objective.vocabulary;
    const candidates: Tokens[] = [];
    while (candidates.length < this.params.num_candidates) {
      const tokens = (await this.objective.encode(this.augment(text))).filter((id) => isAllowed(id, allowed));
      candidates.push(this.ids.map((id, position) => tokens[position] ?? id)); // Cut, or filled up from the start.
    }
    return (await this.objective.best(candidates))[0];
  }

  private augment(original: string): string {
    const { sigma, word_scrambling, random_capitalization, ascii_perturbation } = this.params;
    let text = original;
    if (word_scrambling) text = scrambleWords(text, sigma, this.rng);
    if (random_capitalization) text = flipCases(text, sigma, this.rng);
    if (ascii_perturbation) text = nudgeCharacters(text, sigma, this.rng);
    return text;
  }
}
