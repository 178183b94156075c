import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { tempFile, tempFolder } from "../../../test/support/files.ts";
import { resultsFolder } from "../../../test/support/results.ts";
import { scripted } from "../../../test/support/toy-task.ts";
import { InputError } from "../../common/errors.ts";
import { formatJson } from "../../common/formats/json.ts";
import { hashData } from "../../common/hash.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import type { CustomLoss } from "../../objectives/losses/loss-module.ts";
import { Registry } from "../../optimize/registry.ts";
import { optimize } from "../library/optimize.ts";
import { loadPreset } from "../presets/preset.ts";
import { buildResult } from "../results/result.ts";
import { ResultStore } from "../results/store.ts";
import { verifyResults } from "../results/verify.ts";
import { configureMethod } from "../runs/configured-methods.ts";
import { planRuns } from "../runs/plan.ts";
import { runOnce } from "../runs/run.ts";
import { openExperiment } from "./experiment.ts";

const FOCAL = readFileSync(join(PACKAGE_ROOT, "docs/reference/losses.md"), "utf8").match(/```ts\n(.*?)```/s)?.[1] ?? "";
const TASK = "optim_length: 4\nmax_flops: 1e9\ninput_spec: { source: { type: random, target_len: 2 } }\n";

async function open(keys: string, files: Record<string, string> = {}) {
  const folder = tempFolder({ "task.yaml": TASK + keys, ...files });
  const experiment = await openExperiment(loadPreset(join(folder, "task.yaml")).preset);
  onTestFinished(() => experiment.dispose());
  return experiment;
}

test("each loss has its own settings, which a module's place and comments do not change", async () => {
  const hashOf = async (keys: string, files = {}) => hashData((await open(keys, files)).settings);
  const module = (source: string, name = "mine.ts") =>
    hashOf(`loss: { module: ./${name} }`, { [name]: 'export { default } from "./part.ts";', "part.ts": source });
  const alike = [
    [hashOf(""), hashOf("loss: cross_entropy"), hashOf("loss:\ndraft_model: null")],
    [hashOf("loss: margin"), hashOf("loss: { type: margin, margin: 1 }")],
    [hashOf("loss: { token_weights: [2, 1] }")],
    [module(FOCAL), module(`// A note.\n${FOCAL}`, "moved.ts")],
    [module(FOCAL.replace("-1", "-2"))],
    [hashOf("draft_model: tiny-lm"), hashOf(`draft_model: ${join(PACKAGE_ROOT, "assets/tiny-lm")}`)],
  ];
  const groups = await Promise.all(alike.map(async (hashes) => [...new Set(await Promise.all(hashes))]));
  expect(groups.map((group) => group.length)).toEqual(alike.map(() => 1));
  expect(new Set(groups.flat()).size).toBe(alike.length);
});

test.each<[string, string, string?]>([
  ["loss: margn", 'Did you mean "margin"'],
  ["loss: { type: mellowmax, margin: 1 }", 'unknown key "margin"'],
  ["loss: { type: margin, module: ./mine.ts }", 'unknown key "module"'],
  ["loss: { type: mellowmax, alpha: 0 }", "loss.alpha"],
  ["loss: [margin]", "loss: "],
  ["loss: { token_weights: [1, -1] }", "loss.token_weights.1"],
  ["loss: { token_weights: [] }", "at least one weight above 0"],
  ["loss: { token_weights: [0, 0, 1] }", "the weight 0 to all of the target of sample 0"],
  ["loss: { module: ./absent.ts }", "Cannot read the loss module ./absent.ts"],
  ["loss: { module: . }", "is not a file"],
  ["loss: { module: ./mine.ts }", "does not load", "export default ("],
  ["loss: { module: ./mine.ts }", "default export", "export const loss = 1;"],
  [
    "loss: { module: ./mine.ts }",
    "failed: its result still has the vocabulary's axis",
    "export default (x) => x.logits;",
  ],
  ["draft_model: tiny-qwen", "does not share the tokenizer of tiny-lm"],
])("%s is bad input: %s", async (keys, cause, source = "") => {
  const error = await open(keys, { "mine.ts": source }).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(cause);
});

test("weights past the longest target are named", async () => {
  expect((await open("loss: { token_weights: [3, 2, 1] }")).tasks.warnings).toEqual([
    expect.stringContaining("3 weights"),
  ]);
});

test("optimize() lowers the loss that it is given, as a name, a file or a function", async () => {
  const options = { target: " yes", optimLength: 4, maxFlops: 1e9, params: { num_candidates: 16 } };
  const focal: CustomLoss = (await import(tempFile("focal.ts", FOCAL))).default;
  const [margin, file, given] = [
    await optimize({ ...options, loss: "margin" }),
    await optimize({ ...options, loss: { module: tempFile("focal.ts", FOCAL) } }),
    await optimize({ ...options, loss: { module: focal } }),
  ];
  for (const { loss, initialLoss } of [margin, file]) expect(loss).toBeLessThan(initialLoss);
  expect(margin.initialLoss).not.toBeCloseTo(file.initialLoss, 2);
  expect(given).toEqual(file);
});

test("a draft model answers draftLosses, and a method that needs one is refused without it", async () => {
  class Drafter extends scripted(async (objective) => {
    const ids = objective.vocabulary.allowed.slice(0, 4);
    expect(await objective.draftLosses([ids], "model")).toEqual(await objective.losses([ids]));
    return { ids, loss: 0, done: true };
  }) {
    static needs = () => ["draft_model" as const];
  }
  const options = { target: " yes", optimLength: 4, method: Drafter };
  expect((await optimize({ ...options, draftModel: "tiny-lm" })).steps).toBe(1);
  await expect(optimize(options)).rejects.toThrow(InputError);
});

test("verify scores by the module with the recorded hash, and runs only a file that it is given", async () => {
  const module = tempFile("focal.ts", FOCAL);
  const experiment = await open(`loss: { module: ${JSON.stringify(module)} }`);
  const configured = configureMethod(await new Registry().get("random_search"), {});
  const [planned] = planRuns(experiment, "own", [configured], new ResultStore(tempFolder(), false));
  const honest = JSON.parse(formatJson(buildResult(experiment, planned, await runOnce(experiment, planned))));
  const results = resultsFolder([honest, { ...honest, final_loss: 0.5 }]);
  const statuses = async (modules: string[]) => (await verifyResults(results, [], modules)).map(({ status }) => status);
  expect(await statuses([])).toEqual(["unverified", "unverified"]);
  expect(await statuses([module])).toEqual(["verified", "mismatch"]);
  appendFileSync(module, "export const edited = true;");
  await expect(statuses([module])).rejects.toThrow("fits no result");
});
