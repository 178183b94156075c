/**
 * Measures presets of `bench augment` against as many random swaps. Needs Apertium, and fetches SmolLM2.
 *
 *   npx tsx scripts/ato/study.ts tune ato_direct [key=value ...]   40 unseen addresses, through Spanish
 *   npx tsx scripts/ato/study.ts test ato_direct                   100 sentences of Moby-Dick, through Catalan
 */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseOverride } from "../../src/bench/preset.ts";
import { inTemporaryFolder } from "../../src/common/command.ts";
import { csvLine } from "../../src/common/csv.ts";
import { Bootstrap, mean } from "../../src/report/statistics.ts";
import type { Augmentation } from "../../src/translation/augment/augmenter.ts";
import { AugmentJob } from "../../src/translation/augment/job.ts";
import { loadAugmentPreset } from "../../src/translation/augment/preset.ts";
import { findTerm } from "../../src/translation/augment/terms.ts";
import { apertium } from "../../src/translation/backends/apertium.ts";
import { parseLanguage } from "../../src/translation/languages.ts";
import { chrf } from "../../src/translation/metrics/chrf.ts";
import { fetchSmolLM2 } from "../fetch-smollm2.ts";
import { mobyDick, unseenAddresses } from "./sentences.ts";

const [purpose, name, ...settings] = process.argv.slice(2);
const isTest = purpose === "test";
const originals = isTest ? mobyDick(15, 25).slice(0, 100) : unseenAddresses(15, 25).slice(0, 40);
const preset = loadAugmentPreset(name, settings.map(parseOverride));

const { augmented, controls, details } = await inTemporaryFolder(async (folder) => {
  const input = join(folder, "sentences.csv");
  writeFileSync(input, ["original_sentence", ...originals].map((text) => `${csvLine([text])}\n`).join(""));
  const reporter = { warn: console.error, fail: console.error, progress() {}, signal: new AbortController().signal };
  const job = await AugmentJob.open(preset, { input, output: input, control: true }, reporter);
  await job.run(reporter);
  const sheet = job.worksheet.save(job.columns);
  const [augmented, controls] = job.columns.map((column) => sheet.rows.map((row) => sheet.text(row, column.name)));
  return { augmented, controls, details: sheet.rows.map((row) => job.augmentationOf(row) as Augmentation) };
});

const [english, other] = ["en", isTest ? "ca" : "es"].map(parseLanguage);
const [there, back] = [await apertium({ from: english, to: other }), await apertium({ from: other, to: english })];
const judge = await (await findTerm({ type: "perplexity", model: await fetchSmolLM2() })).load().seed("");
async function measure(texts: string[]): Promise<Record<string, number[]>> {
  const returned = await back.translate(await there.translate(texts));
  return { chrF: texts.map((text, i) => chrf(returned[i], text)), "log perplexity": await judge.ofTexts(texts) };
}

const [before, after, random] = [await measure(originals), await measure(augmented), await measure(controls)];
for (const key of Object.keys(before)) {
  const { mean: change, low, high } = new Bootstrap().estimate(after[key].map((value, i) => value - random[key][i]));
  const figures = [...[before, after, random].map((scores) => mean(scores[key])), change, low, high];
  const [a, b, c, d, e, f] = figures.map((figure) => figure?.toFixed(2));
  console.log(`${key}: original ${a}, ${preset.column} ${b}, random ${c}; difference ${d} [${e}, ${f}]`);
}
const seconds = details.map((detail) => detail.seconds);
const edits = mean(details.map((detail) => detail.edits)).toFixed(2);
const words = mean(originals.map((text) => text.split(" ").length)).toFixed(1);
console.log(
  `${edits} edits in ${words} words; ${mean(seconds).toFixed(2)} s each, and at most ${Math.max(...seconds).toFixed(2)}`,
);
for (const [i, text] of originals.slice(0, 5).entries()) console.log(`\n${text}\n${augmented[i]}`);
