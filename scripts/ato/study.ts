/**
 * Measures a preset of `bench augment` against as many random swaps. Needs Apertium, and fetches SmolLM2.
 *
 *   npx tsx scripts/ato/study.ts everyday-test ato_fluent --neural --cola <the classifier's folder>
 *
 *   --set key=value   overrides the preset; may be repeated
 *   --neural          also translates into German with t5-small, which needs the torch extra
 *   --cola MODEL      also counts the sentences that this classifier accepts
 *   --judge MODEL     the language model for perplexity
 *   --folder F        holds the table of every sentence and score. The same command goes on from it
 */
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { parse } from "csv-parse/sync";
import { parseOverride } from "../../src/bench/presets/preset.ts";
import { mean } from "../../src/common/math/sums.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { estimateMean } from "../../src/report/statistics/bootstrap.ts";
import { loadAugmentPreset, type TermSettings } from "../../src/translation/augment/preset.ts";
import { Sentence } from "../../src/translation/augment/sentence.ts";
import { findTerm } from "../../src/translation/augment/terms.ts";
import { everyday, mobyDick, unseenAddresses, writeSentences } from "./sentences.ts";

const SETS: Record<string, () => string[]> = {
  "everyday-dev": () => everyday("dev"),
  "everyday-test": () => everyday("test"),
  addresses: () => unseenAddresses(15, 25).slice(0, 40),
  "moby-dick": () => mobyDick(15, 25).slice(0, 100),
};

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    set: { type: "string", multiple: true, default: [] },
    neural: { type: "boolean" },
    cola: { type: "string" },
    judge: { type: "string", default: "HuggingFaceTB/SmolLM2-135M-Instruct" },
    folder: { type: "string" },
  },
});
const [set, preset] = positionals;
if (positionals.length !== 2 || !Object.hasOwn(SETS, set))
  throw new Error(`Expected one of ${Object.keys(SETS).join(", ")}, and then a preset.`);
const { column } = loadAugmentPreset(preset, flags.set.map(parseOverride));
const folder = flags.folder ?? join(PACKAGE_ROOT, ".cache/ato", `${set}-${column}`);
const [sentences, table] = [join(folder, "sentences.csv"), join(folder, "study.csv")];

function bench(input: string, ...args: string[]): void {
  const files = ["--input", input, "--output", table];
  execFileSync(process.execPath, [join(PACKAGE_ROOT, "bin/bench.js"), ...args, ...files], { stdio: "inherit" });
}

/** The original, the output and the control, in that order. */
type Three<T> = T[][];
const columns = ["original_sentence", column, `${column}-Random`];

function cells(nameOf: (column: string) => string): Three<string> {
  const rows: Record<string, string>[] = parse(readFileSync(table), { columns: true, bom: true });
  return columns.map(nameOf).map((name) => {
    if (rows.some((row) => !row[name])) throw new Error(`${table} lacks cells of ${name}.`);
    return rows.map((row) => row[name]);
  });
}

function throughTranslation(metric: string, backend: string, language: string, ...options: string[]): Three<number> {
  const translated = (name: string): string => `${name}_${backend}_${language}`;
  bench(table, "translate", "--model", backend, "--tgt-lang", language, "--columns", ...columns, ...options);
  bench(table, "assess", "--metric", metric, "--mt-cols", ...columns.map(translated));
  return cells((name) => `${metric}_${translated(name)}`).map((scores) => scores.map(Number));
}

async function underModel(settings: TermSettings, texts: Three<string>): Promise<Three<number>> {
  const term = (await findTerm(settings)).load();
  const scores = await (await term.seed("")).ofTexts(texts.flat());
  await term.dispose();
  return texts.map(({ length }, i) => scores.slice(i * length, (i + 1) * length));
}

/** A row of the table: the three means, and the output's paired differences with their 95% intervals. */
function line(measure: string, digits: number, [before, after, random]: Three<number>): string {
  const shown = (value: number | null): string | undefined => value?.toFixed(digits);
  const differences = [random, before].map((other) => {
    const { mean, low, high } = estimateMean(after.map((value, i) => value - other[i]));
    return `${shown(mean)} [${shown(low)}, ${shown(high)}]`;
  });
  return `| ${[measure, ...[before, after, random].map(mean).map(shown), ...differences].join(" | ")} |`;
}

writeSentences(sentences, SETS[set]());
bench(sentences, "augment", preset, "--control", ...flags.set.flatMap((setting) => ["--set", setting]));
const texts = cells((name) => name);

const lines = [
  line("Round-trip chrF, Apertium, Spanish", 1, throughTranslation("roundtrip_chrf", "apertium", "spa")),
  line("Round-trip chrF, Apertium, Catalan", 1, throughTranslation("roundtrip_chrf", "apertium", "cat")),
];
if (flags.neural) {
  const cosines = throughTranslation("embedding", "transformers", "deu", "--model-id", "google-t5/t5-small");
  lines.push(line("Embedding metric, t5-small, German", 3, cosines));
}
if (flags.cola) {
  const surprises = await underModel({ type: "fluency", model: flags.cola, label: 1 }, texts);
  const accepted = surprises.map((own) => own.map((surprise) => (surprise < Math.LN2 ? 100 : 0)));
  lines.push(line("Accepted by the CoLA classifier, %", 0, accepted));
}
lines.push(line("Log perplexity", 2, await underModel({ type: "perplexity", model: flags.judge }, texts)));

const [originals, outputs] = texts;
const edits = originals.map((text, i) => new Sentence(text).edits(new Sentence(outputs[i]).words));
const words = mean(originals.map((text) => new Sentence(text).words.length));
console.log(`${edits.filter(Boolean).length} of ${edits.length} sentences changed.`);
console.log(`On average, ${mean(edits).toFixed(1)} edits in ${words.toFixed(1)} words.\n`);
console.log("| | Original | Output | Control | Output - control | Output - original |\n|---|--:|--:|--:|--:|--:|");
console.log(lines.join("\n"));
for (const [i, text] of originals.slice(0, 5).entries()) console.log(`\n${text}\n${outputs[i]}`);
