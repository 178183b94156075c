import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";
import { Registry } from "../../optimize/registry.ts";
import { openExperiment } from "../experiments/experiment.ts";
import { optimize } from "../library/optimize.ts";
import { loadPreset, parseOverride } from "../presets/preset.ts";
import { loadMethods, scaleMethods } from "./configured-methods.ts";
import { scaleOf } from "./scaled-settings.ts";

const FILES = {
  "methods/parent/method.yaml": "published: { num_candidates: 1024, wait: 500 }\nscaling: { wait: steps }",
  "methods/parent/optimizer.ts": `import { TokenOptimizer, z } from "tokenbench";
export class Parent extends TokenOptimizer {
  static methodName = "parent";
  static params = z.object({ num_candidates: z.int().default(600).meta({ range: [1, 1024] }), wait: z.int().default(100) });
  async step() { return { ...(await this.objective.best([this.ids]))[0], done: true }; }
}`,
  "methods/child/optimizer.ts": `import { Parent } from "../parent/optimizer.ts";
export class Child extends Parent { static methodName = "child"; }`,
};

const open = (...sets: string[]) =>
  openExperiment(loadPreset("random_train", ["method_settings=scaled", ...sets].map(parseOverride)).preset);

/** The budget that pays for 2,300 candidates: a hundredth of the published one, and so a tenth of its steps. */
async function hundredth() {
  const { tasks } = await open();
  return 2300n * tasks.candidateFlops(tasks.get(0, 0));
}

const storedKwargs = (cwd: string) =>
  Object.fromEntries(
    filesBelow(cwd, "seed_0.json")
      .map((file) => JSON.parse(readFileSync(join(cwd, file), "utf8")))
      .map((result) => [result.method_name, result.method_kwargs]),
  );

test("a run and a search start from the scaled settings, whose kinds a subclass inherits", async () => {
  const cwd = tempFolder(FILES);
  const flags = `--method-settings scaled --sample 0 --max-flops ${await hundredth()}`;
  const { stderr } = await benchHere(cwd, `random_train --method parent,child ${flags} --jobs 1`);
  expect(storedKwargs(cwd)).toEqual({
    parent: { num_candidates: 102, wait: 50 },
    child: { num_candidates: 60, wait: 10 },
  });
  expect(stderr).toContain("child has no published settings, so its defaults are scaled: num_candidates=60 wait=10.");
  expect(stderr).not.toContain("parent has no");

  const plan = await benchHere(
    cwd,
    `random_train --method parent ${flags} --set method_kwargs.parent.wait=7 --dry-run`,
  );
  expect(plan.stdout).toMatch(/parent +num_candidates=102 wait=7/);
  const tuned = await benchHere(cwd, `tune random_train --method parent ${flags} --trials 1`);
  expect(tuned.stdout).toContain("num_candidates: 102");
});

test("a search looks around a scaled count, and over the declared range of one that the preset gives", async () => {
  const flags = `--method parent --method-settings scaled --sample 0 --max-flops ${await hundredth()} --trials 1`;
  const rangeWith = async (more: string) => {
    const cwd = tempFolder(FILES);
    await benchHere(cwd, `tune random_train ${flags}${more}`);
    const [study] = filesBelow(cwd, ".json").filter((file) => file.includes("study_"));
    return JSON.parse(readFileSync(join(cwd, study), "utf8")).space[0].range;
  };
  expect(await rangeWith("")).toEqual([26, 408]); // 102 / 4 and 102 · 4
  expect(await rangeWith(" --set method_kwargs.parent.num_candidates=102")).toEqual([1, 1024]);
});

test("a kind for a setting that the method lacks is an error", async () => {
  const cwd = tempFolder({ ...FILES, "methods/child/method.yaml": "scaling: { wiat: fixed }" });
  const { status, stderr } = await benchHere(cwd, "random_train --method child --method-settings scaled --dry-run");
  expect(status).toBe(2);
  expect(stderr).toContain('Did you mean "wait"?');
});

test("optimize() scales too", async () => {
  const task = { prompt: "Hello", target: " the end", method: "gcg", maxFlops: 1e10 };
  const steps = async (methodSettings: "published" | "scaled") => (await optimize({ ...task, methodSettings })).steps;
  // The budget pays for fewer than 512 candidates, and for more than ten batches of about 15.
  expect(await steps("published")).toBeLessThanOrEqual(1);
  expect(await steps("scaled")).toBeGreaterThan(8);
});

test("the embeddings' size is the root mean square of the allowed tokens' entries", async () => {
  const experiment = await open();
  const size = await scaleOf(experiment).embeddingSize();
  const task = experiment.tasks.get(0, 0);
  const { data, cols } = experiment.tasks.lossFunction(task).embeddings;
  const entries = task.vocabulary.allowed.flatMap((id) => [...data.subarray(id * cols, (id + 1) * cols)]);
  expect(size / Math.sqrt(entries.reduce((sum, x) => sum + x * x, 0) / entries.length)).toBeCloseTo(1, 1);
  await experiment.dispose();
});

test.each(["1e9", "1e17"])("every built-in method accepts its scaled settings at %s FLOPs", async (flops) => {
  const [experiment, registry] = [await open(`max_flops=${flops}`), new Registry()];
  const methods = await loadMethods(experiment.preset, registry, () => {});
  expect(await scaleMethods(experiment, methods, registry, () => {})).toHaveLength(methods.length);
  await experiment.dispose();
});
