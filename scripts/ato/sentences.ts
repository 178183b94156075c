/** Public-domain sentences for training, tuning and judging the stand-in scorers. No two of the three share a text. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../../src/common/package-root.ts";
import { Rng } from "../../src/common/rng.ts";

/** Addresses from this year on are kept out of the scorers' training. They also cover what tiny-lm never saw. */
const FIRST_UNSEEN_YEAR = 2016;

function read(dataset: string, wanted: (file: string) => boolean): string {
  const folder = join(PACKAGE_ROOT, "node_modules/@stdlib", dataset, "data");
  const files = readdirSync(folder).filter((file) => file.endsWith(".txt") && wanted(file));
  return files
    .sort()
    .map((file) => readFileSync(join(folder, file), "utf8"))
    .join("\n");
}

/** Plain sentences of so many words, in a fixed random order. */
function sentencesOf(text: string, least: number, most: number): string[] {
  const found = text.replaceAll("’", "'").split(/\n+|(?<=[a-z]{2}[.?!])(?<!\bMrs\.)\s+(?=[A-Z])/);
  const plain = [...new Set(found.map((sentence) => sentence.replace(/\s+/g, " ").trim()))].filter((sentence) => {
    const words = sentence.split(" ").length;
    return words >= least && words <= most && /^[A-Z][a-z' ][A-Za-z0-9,;:' -]*[.?!]$/.test(sentence);
  });
  return new Rng("sentences").distinct(plain.length, plain.length).map((i) => plain[i]);
}

const year = (file: string): number => Number.parseInt(file, 10);

export const trainingSentences = (most: number): string[] =>
  sentencesOf(
    read("datasets-sotu", (file) => year(file) < FIRST_UNSEEN_YEAR),
    5,
    most,
  );

export const unseenAddresses = (least: number, most: number): string[] =>
  sentencesOf(
    read("datasets-sotu", (file) => year(file) >= FIRST_UNSEEN_YEAR),
    least,
    most,
  );

export const mobyDick = (least: number, most: number): string[] =>
  sentencesOf(
    read("datasets-moby-dick", (file) => file.startsWith("chapter_")),
    least,
    most,
  );
