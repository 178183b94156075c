/**
 * What the first release (commit ddaea82) stored. It made `project/`: a user's folder after a run, a killed run and a study.
 * Its evaluations, searches and journals are tested beside their code, from the fixtures that end in -v1.
 */
import { cpSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../src/common/package/root.ts";
import { benchHere } from "./support/bench-here.ts";
import { bench } from "./support/cli.ts";
import { filesBelow, tempFolder } from "./support/files.ts";

const RELEASED = join(PACKAGE_ROOT, "test/fixtures/released");

function releasedProject() {
  const cwd = tempFolder();
  cpSync(join(RELEASED, "project"), cwd, { recursive: true });
  renameSync(join(cwd, "results/work"), join(cwd, "results/.work")); // Git ignores it under its own name.
  const read = (ending: string) => JSON.parse(readFileSync(join(cwd, filesBelow(cwd, ending)[0]), "utf8"));
  return { cwd, read };
}

test("its method runs, its result is fresh and verified, and its checkpoint resumes", async () => {
  const { cwd, read } = releasedProject();
  const { stderr } = await bench(cwd, "small --method mine --sample 0,1");
  expect(stderr).toContain("Skipping 1 run already done");
  expect(stderr).toContain("resuming after 1 step");
  // The method counts its steps in a field, which the checkpoint must have brought back.
  const { steps, metrics } = read("sample_1_seed_0.json");
  expect(metrics.steps).toEqual(steps.map((step: number) => step + 1));

  const [{ rows }] = JSON.parse((await benchHere(cwd, "leaderboard --format json")).stdout).boards;
  expect(rows).toMatchObject([{ method: "mine", n: 2, stale: false }]);
  expect(JSON.parse((await benchHere(cwd, "verify --json")).stdout).verified).toBe(2);
});

test("its study goes on, and keeps its trials", async () => {
  const { cwd, read } = releasedProject();
  const study = filesBelow(join(cwd, "results/tuning"), ".json")[0];
  const { trials } = read(study);
  expect((await bench(cwd, "tune small --method mine --trials 3 --sample 0")).stderr).toContain(
    "Resuming after 2 runs",
  );
  expect(read(study).trials).toMatchObject([...trials, { state: "complete" }]);
});
