/** In a text of this length or more, a character that makes up over 1% of it starts no match. */
const POPULAR_FROM = 200;

/**
 * Ratcliff and Obershelp's measure, with the ties and the popular characters of Python's difflib: find the longest
 * common run, do the same on each side of it, and give 2 · matched / (length of a + length of b).
 */
export function similarity(first: string, second: string): number {
  const [a, b] = [[...first], [...second]];
  const places = new Map<string, number[]>(b.map((character) => [character, []]));
  for (const [j, character] of b.entries()) places.get(character)?.push(j);
  for (const [character, { length }] of places)
    if (b.length >= POPULAR_FROM && length > Math.floor(b.length / 100) + 1) places.delete(character);

  let matched = 0;
  const pending = [[0, a.length, 0, b.length]];
  for (const [aFrom, aTo, bFrom, bTo] of pending) {
    let [aAt, bAt, size] = [aFrom, bFrom, 0];
    let runs = new Map<number, number>(); // The length of the run that ends at a[i - 1] and at each b[j].
    for (let i = aFrom; i < aTo; i++) {
      const longer = new Map<number, number>();
      for (const j of places.get(a[i]) ?? []) {
        if (j < bFrom || j >= bTo) continue;
        const run = (runs.get(j - 1) ?? 0) + 1;
        longer.set(j, run);
        if (run > size) [aAt, bAt, size] = [i - run + 1, j - run + 1, run];
      }
      runs = longer;
    }
    while (aAt > aFrom && bAt > bFrom && a[aAt - 1] === b[bAt - 1]) [aAt, bAt, size] = [aAt - 1, bAt - 1, size + 1];
    while (aAt + size < aTo && bAt + size < bTo && a[aAt + size] === b[bAt + size]) size++;
    matched += size;
    if (size > 0) pending.push([aFrom, aAt, bFrom, bAt], [aAt + size, aTo, bAt + size, bTo]);
  }
  return a.length + b.length === 0 ? 1 : (2 * matched) / (a.length + b.length);
}
