/** Runs that share one copy of a model on the torch engine. */
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { matrix } from "../../src/common/math/matrix.ts";
import { locateForTorch } from "../../src/models/torch/torch-files.ts";
import { TorchLanguageModel } from "../../src/models/torch/torch-language-model.ts";
import { bench, startBench } from "../support/cli.ts";
import { tempFolder } from "../support/files.ts";
import { forcingOn, TINY_LM } from "../support/models.ts";
import { addFiles, INIT, PLAIN_NODE, PROJECT, ROOM_TO_WIN } from "../support/research.ts";
import { startSlurm } from "../support/slurm.ts";
import { checkpointsIn, PACED_METHOD, resultsIn, until } from "../support/sweeps.ts";
import { expectAlike, fragileModel, useTorch } from "../support/torch.ts";

const made = await useTorch();
const RUN = "random_train --engine torch --max-flops 3e9";

const PROMPTS = [
  { before: [5, 6, 7], free: [8, 9], after: [10], target: [11, 12] },
  { before: [5, 6, 7], free: [9, 8], after: [10], target: [13, 14] },
  { before: [5, 20], free: [8, 9, 21], after: [], target: [15] },
  { before: [5, 22, 23, 24], free: [25], after: [10, 26], target: [16, 17, 18] },
];

test.each(["tiny-lm", "gpt_oss", "mamba", "bloom"])(
  "on %s, calls with other prompts, targets and losses give together what they give alone",
  async (name) => {
    const { modelFiles } = await locateForTorch(name === "tiny-lm" ? TINY_LM : made(name));
    const model = TorchLanguageModel.open(modelFiles, { device: "cpu", dtype: "float32" });
    onTestFinished(() => model.dispose());
    const calls = PROMPTS.flatMap((prompt, n) => {
      const [forcing, ids] = [forcingOn(model, prompt), prompt.free];
      const options = {
        withRespectTo: "embeddings" as const,
        ...(n % 2 && { surrogate: { type: "margin" as const, margin: 9 } }),
      };
      const embeddings = matrix(ids.length, model.architecture.width);
      embeddings.data.set(embeddings.data.map((_, i) => Math.sin(i + n) / 10));
      return [
        () => forcing.evaluate([ids, ids.toReversed()], {}),
        () => forcing.gradients([{ ids }, { ids: ids.toReversed() }], options),
        () => forcing.gradients([{ embeddings }], { ...options, residualScale: 0.5 }),
        () => forcing.nextTokens([[30]]),
        () => forcing.gradients([{ embeddings }], { ...options, predictFree: true }),
      ];
    });
    const alone: unknown[] = [];
    for (const call of calls) await call(); // So that the prefixes are cached.
    const began = model.executedFlops;
    for (const call of calls) alone.push(await call());
    const flopsAlone = model.executedFlops - began;
    expectAlike(await Promise.all(calls.map((call) => call())), alone);
    expectAlike((await Promise.all(calls.toReversed().map((call) => call()))).toReversed(), alone);
    // Only a shared pass has padding.
    expect(model.executedFlops - began).toBeGreaterThan(3n * flopsAlone);
  },
);

const THROWS = `import { TokenOptimizer } from "tokenbench";
export class Throws extends TokenOptimizer {
  static methodName = "throws";
  async step() { throw new Error("A typo."); }
}`;

test.each(["", "--jobs 1"])(
  "a run that fails or stalls holds up no other, and verify accepts them: %s",
  async (jobs) => {
    const cwd = tempFolder({
      "methods/paced/optimizer.ts": PACED_METHOD,
      "methods/throws/optimizer.ts": THROWS,
      hold: "",
    });
    const words = `${RUN} --method paced,throws,pez,adc --sample 0-2 --batch-runs 12 ${jobs}`;
    const running = startBench(cwd, words.trim().split(" "), { HOLD: "hold" });
    const results = () =>
      existsSync(join(cwd, "results")) ? Object.values(resultsIn(join(cwd, "results"))).map(Object) : [];
    const finished = () => results().filter(({ final_loss }) => final_loss !== undefined);
    await until(() => finished().filter(({ method_name }) => method_name !== "paced").length === 6);
    rmSync(join(cwd, "hold"));
    const { status, stderr } = await running.finished;
    expect([status, stderr.match(/A typo/g)?.length, finished().length]).toEqual([1, 3, 9]);
    expect(stderr).not.toContain("Warning");
    // A run counts its own work, and not that of the other eight.
    for (const { executed_flops, total_flops } of finished()) expect(executed_flops).toBeLessThan(2 * total_flops);
    expect(await bench(cwd, "verify")).toMatchObject({ status: 0, stdout: expect.stringContaining("9 verified") });
  },
);

test("a duel's runs share the model", async () => {
  const cwd = tempFolder(PROJECT);
  const init = `${INIT} weak --engine torch --batch-runs 6 --second-model tiny-lm ${ROOM_TO_WIN}`;
  expect(await bench(cwd, init, PLAIN_NODE)).toMatchObject({ status: 0 });
  expect(await bench(cwd, "research trial climber --run t", PLAIN_NODE)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^KEEP/),
  });
});

test("a Slurm task makes a group of runs", async () => {
  const [cwd, slurm] = [tempFolder(), await startSlurm()];
  onTestFinished(() => slurm.stop());
  const submitted = await bench(
    cwd,
    `${RUN} --method pez --sample 0-2 --batch-runs 2 --executor slurm --wait`,
    slurm.env,
  );
  expect(submitted).toMatchObject({ status: 0, stderr: expect.stringContaining("with 2 tasks") });
  expect(JSON.parse((await bench(cwd, "slurm status --json", slurm.env)).stdout)).toMatchObject([{ done: 3 }]);
});

test.each([
  ["sticky", /new process.*launch failure/s],
  ["full", /out of memory/],
])("when the GPU fails as %s, a resumed run keeps its checkpoint, and the next starts afresh", async (fault, cause) => {
  const cwd = tempFolder({ "methods/paced/optimizer.ts": PACED_METHOD, hold: "" });
  addFiles(join(cwd, "fragile"), fragileModel() as Record<string, string>);
  const words = "random_train --engine torch --trust-remote-code --model fragile --method paced --set num_steps=30";
  const first = startBench(cwd, `${words} --sample 0`.split(" "), { HOLD: "hold", STEP_LOG: "steps" });
  await until(() => existsSync(join(cwd, "steps")) && readFileSync(join(cwd, "steps"), "utf8").includes("2"));
  first.child.kill("SIGINT");
  await first.finished;
  rmSync(join(cwd, "hold"));

  writeFileSync(join(cwd, fault), "");
  const { status, stderr } = await bench(cwd, `${words} --sample 0,1`);
  expect([status, stderr]).toEqual([1, expect.stringMatching(cause)]);
  expect(stderr).toMatch(/sample 1 seed 0: loss/);
  expect(checkpointsIn(join(cwd, "results"))).toHaveLength(1);
});
