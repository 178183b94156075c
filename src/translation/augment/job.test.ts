import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseHTML } from "linkedom";
import { expect, test, vi } from "vitest";
import { bench } from "../../../test/support/cli.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { csv, listener, records, sentenceFile } from "../../../test/support/sheets.ts";
import type { Override } from "../../bench/presets/preset.ts";
import { Registry } from "../../optimize/registry.ts";
import type { Augmentation } from "./augmenter.ts";
import { AugmentJob } from "./job.ts";
import { loadAugmentPreset } from "./preset.ts";
import { Sentence } from "./sentence.ts";
import type { FoundTerm } from "./terms.ts";
import { readWordList } from "./vocabulary.ts";

// The jobs share their loaded models, whose graphs take longer to compile than these searches take to run.
vi.mock(import("./terms.ts"), async (importOriginal) => {
  const [{ findTerm }, kept] = [await importOriginal(), new Map<string, FoundTerm>()];
  return {
    async findTerm(settings) {
      const key = JSON.stringify(settings);
      if (!kept.has(key)) {
        const { identity, load } = await findTerm(settings);
        const term = { ...load(), dispose: async () => {} };
        kept.set(key, { identity, load: () => term });
      }
      return kept.get(key) as FoundTerm;
    },
  };
});

const SENTENCES = [
  "The committee in Boston approved 12 new schools for the children of the city last year.",
  "We believe that the <b>government</b> should reduce its spending.",
];
const changed = (before: string, after: string) =>
  new Sentence(after).words.filter((word, i) => word !== new Sentence(before).words[i]);

async function augment(cwd: string, name: string, overrides: Override[], reporter = listener()) {
  const files = { input: join(cwd, "in.csv"), output: join(cwd, "out.csv"), control: true };
  const job = await AugmentJob.open(loadAugmentPreset(name, overrides), files, reporter);
  await job.run(reporter);
  job.worksheet.save(job.columns);
  return job;
}

test.each(["ato_direct", "ato_twophase"])(
  "%s makes real words harder, within its caps and its budget",
  async (name) => {
    const cwd = tempFolder({ "in.csv": sentenceFile(...SENTENCES) });
    const job = await augment(cwd, name, [
      ["max_edits", 3],
      ["max_flops", 3e9],
    ]);
    const [words, column] = [readWordList("english"), job.columns[0].name];
    for (const [i, row] of records(cwd, "out.csv").entries()) {
      const { trajectory, flops, edits } = job.augmentationOf(i + 2) as Augmentation;
      const fresh = changed(SENTENCES[i], row[column]);
      expect([fresh.length, changed(SENTENCES[i], row[`${column}-Random`]).length]).toEqual([edits, edits]);
      expect([edits >= 1 && edits <= 3, fresh.filter((word) => !words.has(word.toLowerCase()))]).toEqual([true, []]);
      expect(new Sentence(row[column]).gaps).toEqual(new Sentence(SENTENCES[i]).gaps);
      expect(trajectory.slice(1).map(({ text }, step) => changed(trajectory[step].text, text).length)).toEqual(
        trajectory.slice(1).map(() => 1),
      );
      expect(trajectory.at(-1)?.scores.difficulty).toBeLessThan(Number(trajectory[0].scores.difficulty));
      expect(BigInt(flops) > 0n && BigInt(flops) <= 3_000_000_000n).toBe(true);
    }
    expect(records(cwd, "out.csv")[0][column]).toMatch(/ Boston .*12 /);
  },
);

test("a run that is interrupted goes on, and neither that nor the order of rows changes a result", async () => {
  const [stopped, whole] = [SENTENCES, SENTENCES.toReversed()].map((rows) =>
    tempFolder({ "in.csv": sentenceFile(...rows) }),
  );
  const [controller, cheap] = [new AbortController(), [["max_flops", 1e9]] as Override[]];
  const reporter = {
    ...listener(controller.signal),
    progress: (_: string, done: number) => done === 1 && controller.abort(),
  };
  await expect(augment(stopped, "ato_direct", cheap, reporter)).rejects.toThrow(/abort/);
  expect((await augment(stopped, "ato_direct", cheap)).tasks).toHaveLength(1);
  await augment(whole, "ato_direct", cheap);
  expect(records(stopped, "out.csv")).toEqual(records(whole, "out.csv").reverse());
});

const REFUSED = ["attngcg", "mask_gcg", "reinforce_gcg", "slot_gcg"];

test.each(REFUSED)("%s is refused before it starts", (name) =>
  expect(augment(tempFolder({ "in.csv": sentenceFile("A cat.") }), "ato_direct", [["method", name]])).rejects.toThrow(
    new RegExp(`^${name} needs .*language model`),
  ),
);

const able = (await new Registry().all()).filter(({ name }) => !REFUSED.includes(name));

test.each(able)("$name runs on this task", async ({ name }) => {
  const cwd = tempFolder({
    "in.csv": sentenceFile("We need more money."),
    "words.txt": "the\na\nupon\nshall\nwhom\nland",
  });
  const overrides = Object.entries({
    method: name,
    max_flops: 2e8,
    max_edit_share: 1,
    word_list: join(cwd, "words.txt"),
    "phases.harden.num_steps": 5,
  });
  const { flops } = (await augment(cwd, "ato_direct", overrides)).augmentationOf(2) as Augmentation;
  expect(Number(flops)).toBeGreaterThan(0);
});

test("the command reports rows that it cannot do, and its page shows each edit as text", async () => {
  const rows = [
    ["1", SENTENCES[1]],
    ["2", ""],
    ["3", "word ".repeat(300)],
    ["4", "x".repeat(3000)],
    ["5", "42"],
  ];
  const cwd = tempFolder({ "in.csv": csv(["id", "Original_Sentence"], ...rows) });
  const { status, stderr } = await bench(
    cwd,
    "augment ato_direct --input in.csv --output in.csv --max-flops 2e9 --protect government --page p.html",
  );
  expect([status, stderr]).toEqual([
    0,
    expect.stringMatching(/row 3: .*empty.*row 4: .*too long.*row 5: .*too long.*row 6: no allowed edit/s),
  ]);
  expect(records(cwd, "in.csv").map((row) => row["ATO-Direct"])).toEqual([
    expect.stringContaining(">government<"),
    "",
    "",
    "",
    "42",
  ]);
  const { document } = parseHTML(readFileSync(join(cwd, "p.html"), "utf8"));
  expect(
    [...document.querySelectorAll("tr")]
      .slice(2)
      .map((step) => step.querySelectorAll("ins").length)
      .join(""),
  ).toMatch(/^1+$/);
  expect(document.querySelector("b")).toBeNull();
});

test.each(["paper_ato_direct", "paper_ato_twophase"])("%s is a valid preset", (name) => {
  expect(Object.keys(loadAugmentPreset(name).terms)).toContain("difficulty");
});

test.each([
  ["demo", [], /not a preset for `bench augment`/],
  ["ato_direct", [["phases.harden.objective.fluenzy", 1]], /Did you mean "fluency"/],
  ["ato_direct", [["phases.harden.tokens_of", "perplexity"]], /needs tokens_of/],
] as const)("the preset %s with %j is refused", (name, overrides, message) => {
  expect(() => loadAugmentPreset(name, overrides)).toThrow(message);
});
