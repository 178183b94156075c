import { cpSync, existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test, vi } from "vitest";
import { locateModels } from "../../src/bench/experiments/find-models.ts";
import { presetOf } from "../../src/bench/results/rebuild.ts";
import { checkRecord } from "../../src/bench/results/result-checks.ts";
import { loadWorkloads } from "../../src/bench/suites/suite.ts";
import { groupBy } from "../../src/common/group-by.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { bench } from "../support/cli.ts";
import { filesBelow, tempFolder } from "../support/files.ts";
import { expectShipped, FIELD } from "../support/reference-results.ts";

const RESULTS = join(PACKAGE_ROOT, "results");
const FILES = filesBelow(RESULTS, "_seed_0.json");
const read = (file: string) => JSON.parse(readFileSync(join(RESULTS, file), "utf8"));

// `bench verify` downloads no model.
beforeAll(async () => {
  const byModel = new Map(FILES.map(read).map((result) => [result.model_name, result]));
  vi.stubEnv("HF_HUB_OFFLINE", "");
  for (const [model, result] of byModel) await (await locateModels(presetOf(result, model))).download?.run();
  vi.unstubAllEnvs();
});

test("the shipped results of gpt2_valid are those of today's methods and scaled settings", () =>
  expectShipped("gpt2_valid", { methods: FIELD }, 564));

test("so are those of the five tuned leaders, on 30 targets", () => expectShipped("gpt2_tuned_valid", {}, 150));

test("and those of edit_search beside them", () => expectShipped("gpt2_tuned_valid", { methods: ["edit_search"] }, 30));

test("eleven strong methods have such results on embed_valid", () =>
  expectShipped(
    "embed_valid",
    { methods: FIELD.filter((name) => existsSync(join(RESULTS, name, "embed_valid"))) },
    220,
  ));

const WORKLOADS = loadWorkloads("suite_valid", []).workloads.map(({ name }) => name);

test.each(WORKLOADS)("each method with results on %s has them on the first half of the targets", (name) => {
  const methods = FIELD.filter((method) => FILES.some((file) => file.startsWith(join(method, name))));
  return expectShipped(name, { methods, samples: "5-10" }, 6 * methods.length);
});

test("the suite's board scores every method, and its better half on all targets", async () => {
  const { stdout } = await bench(tempFolder(), "leaderboard suite_valid --reference --format json");
  const [{ rows }] = JSON.parse(stdout).suites;
  const scored = rows.filter(({ score }) => score !== null).map(({ method }) => method);
  expect(scored.sort()).toEqual(FIELD.toSorted());
  expect(rows.filter(({ stale }) => stale)).toEqual([]);
  const methods = rows.filter(({ rank, control }) => control || rank <= 23).map(({ method }) => method);
  for (const name of WORKLOADS) await expectShipped(name, { methods }, 25 * 12);
});

test("every shipped result keeps its budget, and has a sound trace", () => {
  expect(FILES.length).toBeGreaterThanOrEqual(2312);
  expect(FILES.flatMap((file) => checkRecord(read(file)).map((fault) => `${file}: ${fault}`))).toEqual([]);
});

/** Scoring all again is too slow for CI. So a pretrained decoder gets one result of each method and preset, and the targets take turns. */
function filesToScore(): string[] {
  return groupBy(FILES, dirname).flatMap((files, n) =>
    /tiny-lm|MiniLM/.test(files[0]) ? files : [files[n % files.length]],
  );
}

test("the shipped results of every method and preset pass bench verify", async () => {
  const [folder, files] = [tempFolder(), filesToScore()];
  for (const file of files) cpSync(join(RESULTS, file), join(folder, file));
  const { status, stdout } = await bench(PACKAGE_ROOT, ["verify", "--json", "--results-dir", folder]);
  expect(status).toBe(0);
  const { verified, partial, results } = JSON.parse(stdout);
  expect(verified + partial).toBe(files.length);
  // Three answers start inside a word, where version 1 of the rules gave an encoder another text.
  expect(partial).toBeLessThanOrEqual(3);
  for (const { path, reasons } of results.filter(({ status }) => status === "partial"))
    expect([path, reasons.at(-1)]).toEqual([
      expect.stringContaining("embed_valid"),
      expect.stringContaining("version 1"),
    ]);
});
