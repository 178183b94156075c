import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { bench } from "../../../test/support/cli.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";

/** Fails from n = 7 up, and sends its command STOP_WITH in the command's fourth run. */
const METHOD = `import { TokenOptimizer, z } from "tokenbench";
import { appendFileSync, statSync } from "node:fs";
export class Toy extends TokenOptimizer {
  static methodName = "toy";
  static params = z.object({
    n: z.int().default(2).meta({ range: [1, 8] }),
    held: z.int().default(0).meta({ range: [0, 9] }),
  });
  async setup() {
    if (this.params.n >= 7) throw new Error("too many in " + import.meta.url);
    const { STOP_WITH } = process.env;
    if (STOP_WITH) appendFileSync(STOP_WITH, ".");
    if (STOP_WITH && statSync(STOP_WITH).size === 4) {
      process.kill(process.ppid, STOP_WITH);
      await new Promise((resolve) => setTimeout(resolve, 60_000));
    }
  }
  async step() {
    const random = () => this.ids.map(() => this.rng.pick(this.objective.vocabulary.allowed));
    return { ...(await this.objective.best(Array.from({ length: this.params.n }, random)))[0], done: true };
  }
}`;
const TUNE = "tune random_train --method toy --sample 0,1 --fix held=3 --trials 9";

function studyIn(folder: string) {
  const [file] = filesBelow(folder, ".json");
  const text = readFileSync(join(folder, file), "utf8");
  return { file, text, study: JSON.parse(text, (key, value) => (key === "seconds" ? undefined : value)) };
}

test("a search that is interrupted and then killed ends as an undisturbed one does", async () => {
  const cwd = tempFolder({ "methods/toy/optimizer.ts": METHOD });
  const whole = await bench(cwd, `${TUNE} --results-dir whole --output tuned.yaml`);
  const { file, text, study } = studyIn(join(cwd, "whole"));
  expect(whole).toMatchObject({
    status: 0,
    stdout: `method_kwargs:\n  toy:\n    n: ${study.best.kwargs.n}\n    held: 3\n`,
    stderr: expect.stringMatching(/failed: too many.*No other settings/s),
  });
  expect(study.trials).toHaveLength(8);
  expect(study.trials[0].kwargs).toEqual({ n: 2, held: 3 });
  expect(text).not.toContain(cwd);
  expect(readFileSync(join(cwd, "tuned.yaml"), "utf8")).toContain(`toy: { n: ${study.best.kwargs.n}, held: 3 }`);

  expect(await bench(cwd, TUNE, { STOP_WITH: "SIGINT" })).toMatchObject({ status: 130, stdout: "" });
  expect(await bench(cwd, TUNE, { STOP_WITH: "SIGKILL" })).toMatchObject({ status: null, stdout: "" });
  expect(await bench(cwd, TUNE)).toMatchObject({ stdout: whole.stdout, stderr: expect.stringContaining("Resuming") });
  expect(studyIn(join(cwd, "results")).study).toEqual(study);

  writeFileSync(join(cwd, "results", file), text.replace('"format_version": 1', '"format_version": 2'));
  expect(await bench(cwd, TUNE)).toMatchObject({ status: 2, stderr: expect.stringContaining("format version 1") });
});

test("--runs fixes the cost, past the default number of trials", async () => {
  const cwd = tempFolder({ "methods/toy/optimizer.ts": METHOD });
  const { status, stderr } = await benchHere(cwd, "tune random_train --method toy --sample 0 --fix n --runs 5");
  expect([status, stderr]).toEqual([0, expect.stringMatching(/: 5 runs of 5e11 FLOPs.*5 trials cost 5 runs/s)]);
  expect(stderr).not.toContain("No other settings");
  await benchHere(cwd, "tune random_train --method toy --sample 0 --runs 22 --results-dir more");
  expect(studyIn(join(cwd, "more")).study.trials).toHaveLength(22);
});

test.each([
  ["--method gcg --runs 4", "--runs must be at least 5"],
  ["--method gcg --sample 5", "held out"],
  ["--method gcg --trials 0", "--trials"],
  ["--method gcg,random_search", "one method at a time"],
  ["--method gcg --fix n_replac", 'Did you mean "n_replace"?'],
  ["--method random_search --fix n_replace --fix num_candidates=8", "no setting to search"],
])("%s is refused", async (flags, message) => {
  const cwd = tempFolder();
  const { status, stderr } = await benchHere(cwd, `tune random_train --max-flops 1e9 ${flags}`);
  expect([status, stderr, filesBelow(cwd, "")]).toEqual([2, expect.stringContaining(message), []]);
});
