const MAX_ORDER = 6;
/** Recall counts this many times as much as precision. */
const BETA = 2;
/** What Python's `str.split` splits at, which is not JavaScript's \s. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: Python counts these four separators as white space.
const WHITE_SPACE = /[\p{White_Space}\x1c-\x1f]/gu;

function countGrams(characters: readonly string[], order: number): Map<string, number> {
  const counts = new Map<string, number>();
  for (let i = order; i <= characters.length; i++) {
    const gram = characters.slice(i - order, i).join("");
    counts.set(gram, (counts.get(gram) ?? 0) + 1);
  }
  return counts;
}

/** The chrF of one sentence (Popović 2015), from 0 to 100, with sacrebleu's defaults. */
export function chrf(hypothesis: string, reference: string): number {
  const [written, wanted] = [hypothesis, reference].map((text) => [...text.replace(WHITE_SPACE, "")]);
  const orders = Math.min(MAX_ORDER, written.length, wanted.length);
  let [precision, recall] = [0, 0];
  for (let order = 1; order <= orders; order++) {
    const available = countGrams(wanted, order);
    let matches = 0;
    for (const [gram, count] of countGrams(written, order)) matches += Math.min(count, available.get(gram) ?? 0);
    precision += matches / (written.length - order + 1) / orders;
    recall += matches / (wanted.length - order + 1) / orders;
  }
  return recall === 0 ? 0 : (100 * (1 + BETA ** 2) * precision * recall) / (BETA ** 2 * precision + recall);
}
