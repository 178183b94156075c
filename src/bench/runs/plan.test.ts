import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { RandomSearchOptimizer as RandomSearch } from "../../../methods/random_search/optimizer.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { result, resultsFolder } from "../../../test/support/results.ts";
import { hashMethodSource } from "../../optimize/method-files.ts";
import { NO_INFO } from "../../optimize/method-info.ts";
import type { RegisteredMethod } from "../../optimize/registry.ts";
import { loadBoards } from "../../report/leaderboard.ts";
import { openExperiment } from "../experiments/experiment.ts";
import { loadPreset } from "../presets/preset.ts";
import type { ResultSummary } from "../results/result.ts";
import { ResultStore } from "../results/store.ts";
import { configureMethod } from "./configured-methods.ts";
import { planner, recallRun } from "./plan.ts";

const SOURCE = `import { TokenOptimizer, z } from "tokenbench";
export class Mine extends TokenOptimizer {
  static methodName = "mine";
  static params = z.object({ n: z.int().default(2).meta({ range: [1, 8] }) });
  async step() { return (await this.objective.best([this.ids.map(() => this.rng.pick(this.objective.vocabulary.allowed))]))[0]; }
}
`;
// What tokenbench 0.1.0 stored for that source, with `bench random_train --max-flops 1e9`.
const OLD_HASH = "8ff82a50b3c271ede0f42c09944acc938930f240d9a4d3e0d9f9adfd8b9a8a3f";
const OLD_FINGERPRINT = "0f11bacd6253471ef18fb81ca8300f7876cd59cc6645911851b7a8adaf1f8ea4";

const summary = (fingerprint: string): ResultSummary => ({
  fingerprint,
  ...{ initial_loss: 2, final_loss: 1, match_rate: 0, num_steps: 1, total_flops: 1, total_wall_time: 1 },
  stop_reason: "max_flops",
});

async function project() {
  const folder = tempFolder({ "mine/optimizer.ts": SOURCE });
  const file = join(folder, "mine/optimizer.ts");
  const experiment = await openExperiment(loadPreset("random_train", [["max_flops", "1e9"]]).preset);
  const store = new ResultStore(join(folder, "results"), false);
  const plan = (sample: number) => {
    const method = { name: "mine", file, info: NO_INFO, Method: class extends RandomSearch {} } as RegisteredMethod;
    const configured = { ...configureMethod(method, {}), params: { n: 2 } };
    return planner(experiment, "random_train", configured, store)({ sample, seed: 0 });
  };
  return { folder, file, experiment, store, plan };
}

test("a finished run is not made again after an edit to a comment, and is after one to the code", async () => {
  const { file, store, plan } = await project();
  store.save(plan(0), summary(plan(0).fingerprint));
  appendFileSync(file, "// A remark.\n");
  expect(plan(0).slot.stored).toBeDefined();
  appendFileSync(file, "Mine.methodName.length;\n");
  expect(plan(0).slot.stored).toBeUndefined();
});

test("the results and unfinished runs of release 0.1.0 are found under their own fingerprints", async () => {
  const { experiment, store, plan } = await project();
  const old = (sample: number) => ({ ...plan(sample), fingerprint: OLD_FINGERPRINT });
  store.save(old(0), summary(OLD_FINGERPRINT));
  mkdirSync(store.workFolderOf(old(1)), { recursive: true });
  expect([0, 1, 2].map((sample) => plan(sample).fingerprint === OLD_FINGERPRINT)).toEqual([true, true, false]);
  expect(plan(0).slot.stored).toBeDefined();
  expect(recallRun(experiment, plan(1), plan(1).configured).fingerprint).toBe(OLD_FINGERPRINT);
});

test("old and new results of one source share a fresh row, and those of other rules are stale", async () => {
  const { folder, file } = await project();
  const method_hash = hashMethodSource(file);
  const results = resultsFolder([
    result("mine", 0, 1, { method_hash: OLD_HASH }),
    result("mine", 1, 1, { method_hash, rules_version: 1 }),
    ...[0, 1].map((sample) => result("mine", sample, 2, { method_hash, rules_version: 99 })),
  ]);
  const [{ rows }] = loadBoards([results], { methodFolders: [folder], warn: () => {} }).boards;
  expect(rows.map(({ label, runs, stale }) => [label, runs.length, stale])).toEqual([
    ["mine (rules 2)", 2, false],
    ["mine (rules 99)", 2, true],
  ]);
});
