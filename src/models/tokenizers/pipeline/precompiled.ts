/**
 * SentencePiece's table of replacements, as `tokenizers` applies it. The table is the size of a double-array trie over
 * UTF-8 bytes, the trie's 32-bit units, and then the replacements, each ended by a zero byte.
 */
const graphemes = new Intl.Segmenter("en", { granularity: "grapheme" });

/** Where a grapheme surely ends. The segmenter takes quadratic time on a long text. */
const CUTS = /(?<=[ -~\n])(?=[ -~])/;

export function precompiledNormalizer(base64: string): (text: string) => string {
  const table = Buffer.from(base64, "base64");
  const replacements = table.subarray(4 + table.readUInt32LE(0));
  const unit = (node: number): number => table.readUInt32LE(4 + 4 * node);
  const children = (node: number): number => node ^ ((unit(node) >>> 10) << (unit(node) & 0x200 ? 8 : 0));

  /** The replacement of the shortest key that the text starts with. It stands for the whole text. */
  function lookUp(text: string): string | undefined {
    let node = 0;
    for (const byte of Buffer.from(text)) {
      node = children(node) ^ byte;
      if (byte === 0 || (unit(node) & 0x800000ff) !== byte) return undefined;
      if (!(unit(node) & 0x100)) continue;
      const start = unit(children(node)) & 0x7fffffff;
      return replacements.toString("utf8", start, replacements.indexOf(0, start));
    }
    return undefined;
  }

  const replace = (grapheme: string): string =>
    (Buffer.byteLength(grapheme) < 6 ? lookUp(grapheme) : undefined) ??
    Array.from(grapheme, (character) => lookUp(character) ?? character).join("");

  const graphemesOf = (run: string): string[] =>
    run.length === 1 ? [run] : Array.from(graphemes.segment(run), ({ segment }) => segment);

  return (text) => text.split(CUTS).flatMap(graphemesOf).map(replace).join("");
}
