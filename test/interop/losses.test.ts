import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { openExperiment } from "../../src/bench/experiments/experiment.ts";
import { presetSchema } from "../../src/bench/presets/preset-schema.ts";
import { needsOf } from "../../src/bench/runs/needs.ts";
import { runOnce } from "../../src/bench/runs/run.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { Meter } from "../../src/objectives/meter/meter.ts";
import { Registry } from "../../src/optimize/registry.ts";
import { bench } from "../support/cli.ts";
import { tempFile, tempFolder } from "../support/files.ts";
import { addFiles, PROJECT } from "../support/research.ts";
import { project } from "../support/research-project.ts";
import { startSlurm } from "../support/slurm.ts";
import { resultsIn } from "../support/sweeps.ts";

const FOCAL = readFileSync(join(PACKAGE_ROOT, "docs/reference/losses.md"), "utf8").match(/```ts\n(.*?)```/s)?.[1] ?? "";

async function open(preset: object) {
  const experiment = await openExperiment(presetSchema.parse(preset));
  onTestFinished(() => experiment.dispose());
  return experiment;
}

test("a module gives the same results here, in child processes and on Slurm, and they verify", async () => {
  const slurm = await startSlurm();
  onTestFinished(() => slurm.stop());
  const cwd = tempFolder({
    "configs/own.yaml": "optim_length: 4\nmax_flops: 2e9\nseeds: 0-1\nmethods: [gcg]\nloss: { module: ./focal.ts }\n",
    "configs/focal.ts": FOCAL,
  });
  for (const [folder, flags] of Object.entries({ here: "", jobs: " --jobs 2", results: " --executor slurm --wait" })) {
    expect(await bench(cwd, `own --results-dir ${folder}${flags}`, slurm.env)).toMatchObject({ status: 0 });
    expect(resultsIn(join(cwd, folder))).toEqual(resultsIn(join(cwd, "here")));
  }
  expect(await bench(cwd, "verify")).toMatchObject({ status: 0, stdout: "2 results: 2 verified.\n" });

  await bench(cwd, "own --set loss=margin --sample 1");
  const boards = (await bench(cwd, "leaderboard")).stdout.match(/own on tiny-lm.*/g);
  expect(boards).toEqual([expect.stringContaining("loss"), expect.stringContaining("loss")]);
});

test("a run under a user's negative loss promotes a better method, and is held to that loss and its features", async () => {
  const { ledger, attempt } = await project("weak", "node-permissions", {
    "configs/small_train.yaml": `${PROJECT["configs/small_train.yaml"]}loss: { module: ./mine.ts }\n`,
    "configs/mine.ts": "export default ({ logits, target, ops }) => ops.sub(-99, ops.sum(ops.mul(logits, target)));",
  });
  expect(ledger.init.preset.loss).toMatchObject({ module: "./configs/mine.ts" });
  expect(await attempt("better", "")).toMatchObject({ verdict: "keep" });
  addFiles(".", { "methods/needy/method.yaml": "needs: [draft_model]" });
  expect(await attempt("needy", "")).toMatchObject({
    verdict: "crash",
    reason: expect.stringContaining("needy needs a draft model"),
  });
  appendFileSync("configs/mine.ts", "export const edited = true;");
  await expect(attempt("next", "")).rejects.toThrow("the loss module has changed");
});

test("every method runs on two spans under a module, with no more of the task than it says that it needs", async () => {
  const experiment = await open({
    optim_length: [2, 2],
    num_steps: 3,
    max_flops: 3e9,
    loss: { module: tempFile("focal.ts", FOCAL), token_weights: [2, 1] },
    input_spec: { source: { type: "fixed", prompt: "Is{optim_str} it{optim_str}?", target: " yes it is" } },
  });
  const { tasks } = experiment;
  const whole = tasks.lossFunction.bind(tasks);
  const faults: string[] = [];
  for (const { name, Method, info } of await new Registry().all()) {
    const params = Method.params.parse("num_candidates" in Method.params.shape ? { num_candidates: 8 } : {});
    // The methods of the shipped research run are kept as they were, with no method.yaml. Every task has gradients.
    const features = ["gradients", ...needsOf(Method, params, info)];
    tasks.lossFunction = (task) => Object.assign(whole(task), { features });
    await runOnce(experiment, { configured: { Method, params }, sample: 0, seed: 0 }).then(
      ({ best, finalLoss }) => expect(best.loss, name).toBeCloseTo(Number(finalLoss), 3),
      (error) => faults.push(`${name}: ${error.message}`),
    );
  }
  expect(faults).toEqual([]);
});

test("distilgpt2 drafts for gpt2, at the price of its own size", async () => {
  vi.stubEnv("HF_HUB_OFFLINE", "0");
  const task = { optim_length: 4, input_spec: { source: { type: "fixed", prompt: "Say", target: " yes" } } };
  const small = await open({ ...task, model: "distilbert/distilgpt2" });
  const { tasks } = await open({ ...task, model: "openai-community/gpt2", draft_model: "distilbert/distilgpt2" });
  const { start: ids } = tasks.get(0, 0);
  const own = await small.tasks.loss(small.tasks.get(0, 0), ids);
  await small.dispose();

  const loss = tasks.lossFunction(tasks.get(0, 0));
  const meter = new Meter(loss, { start: { ids, loss: Infinity }, maxFlops: 10n ** 12n, onExhausted() {} });
  expect((await meter.objective.draftLosses([ids], "model"))[0]).toBeCloseTo(own, 3);
  // Six blocks of 7,087,872 parameters and the last norm's 1,536, over 1 + 4 + 1 tokens.
  expect(meter.spent).toBe(2n * 42_528_768n * 6n);
});
