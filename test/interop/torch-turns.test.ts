/** How the torch engine takes turns among runs, with the second thread that a GPU gives their formulas and without. */
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { Experiment } from "../../src/bench/experiments/experiment.ts";
import { matrix } from "../../src/common/math/matrix.ts";
import { askTorch } from "../../src/models/torch/process.ts";
import { asSharer } from "../../src/models/torch/remote-model.ts";
import { Formula } from "../../src/objectives/formulas/formula.ts";
import { Meter } from "../../src/objectives/meter/meter.ts";
import type { Objective } from "../../src/objectives/objective.ts";
import { openPreset } from "../support/encoder-tasks.ts";
import { tempFolder } from "../support/files.ts";
import { until } from "../support/sweeps.ts";
import { expectAlike, underOwnCode, useTorch } from "../support/torch.ts";

await useTorch();
const SMALL = { optim_length: 5, input_spec: { source: { type: "random", target_len: 3 } } };

/** It takes the CPU for a GPU. Files in `signs` hold a pass or a product up, or leave the second thread no memory. */
const asOnGpu = (signs: string) => `import threading, time, torch
from pathlib import Path
from transformers import LlamaConfig, LlamaForCausalLM
import tokenbench_torch.devices as devices
import tokenbench_torch.table as table

SIGNS = Path(${JSON.stringify(signs)})

def wait_for(name):
    while (SIGNS / name).exists():
        (SIGNS / f"{name}.held").touch()
        time.sleep(0.01)

def dot(self, vectors, dot=table.Table.dot):
    wait_for("product")
    if (SIGNS / "full").exists() and threading.current_thread() is not threading.main_thread():
        raise torch.OutOfMemoryError("CUDA out of memory.")
    (SIGNS / f"{len(vectors)}.rows").touch()
    return dot(self, vectors)

devices.takes_two_threads, table.Table.dot = lambda _: True, dot

class OwnConfig(LlamaConfig):
    model_type = "own"

class Own(LlamaForCausalLM):
    config_class = OwnConfig

    def forward(self, input_ids, cache=None, logits_to_keep=0, **options):
        wait_for("pass")
        (SIGNS / f"{len(input_ids)}.sequences").touch()
        output = super().forward(input_ids, cache=cache, logits_to_keep=logits_to_keep, **options)
        if (SIGNS / "reads_ids").exists() and not input_ids.any():  # The zeros that stand in for vectors.
            output.logits = 2 * output.logits
        return output
`;

function runsOn({ tasks }: Experiment): Objective[] {
  const task = tasks.get(0, 0);
  const options = { start: { ids: task.start, loss: 0 }, maxFlops: 10n ** 15n, onExhausted() {} };
  return [0, 1, 2, 3].map(() => new Meter(tasks.lossFunction(task), options).objective);
}

/** Run `n` has n + 1 rows. It goes through the table both ways, and adds to what it has kept. */
function step(objective: Objective, n: number) {
  const vectors = matrix(n + 1, 128);
  vectors.data.set(vectors.data.map((_, i) => Math.sin(i + n)));
  const total = Formula.kept("total").plus(Formula.of(vectors).dotEmbeddings());
  return objective.compute({ top: total.top(3), mixed: total.softmax().embed() }, { total });
}

// It comes first, since the next test's model changes the engine for good.
test("with one thread, runs that never stop asking for formulas do not hold up another's pass", async () => {
  const [asker, ...spinners] = runsOn(await openPreset({ ...SMALL, engine: "torch" }));
  const ids = asker.vocabulary.allowed.slice(0, 5);
  let losses: number[] | undefined;
  // It takes long enough that the other two have always asked again meanwhile.
  const slow = Formula.noise("normal", 1, 0).repeat(4000).exp().log().sum();
  const spin = async (objective: Objective) => {
    while (!losses) await objective.compute({ slow });
  };
  const ask = async () => {
    await asker.compute({ slow });
    losses = await asker.losses([ids]);
  };
  await asSharer(
    () => 4,
    () => Promise.all([...spinners.map(spin), ask()]),
  );
  expectAlike(losses, await runsOn(await openPreset(SMALL))[0].losses([ids]));
});

test("formulas share products, go on during a pass and outlast a lack of memory, and losses join a gradient's pass unless the model reads its ids", async () => {
  const signs = tempFolder();
  const has = (name: string) => existsSync(join(signs, name));
  async function during<T>(name: string, work: () => Promise<T>): Promise<T> {
    writeFileSync(join(signs, name), "");
    return work().finally(() => rmSync(join(signs, name)));
  }
  async function openRuns() {
    const model = tempFolder(underOwnCode(asOnGpu(signs)));
    return runsOn(await openPreset({ ...SMALL, engine: "torch", model, trust_remote_code: true }));
  }
  const runs = await openRuns();
  const native = runsOn(await openPreset(SMALL));
  const expectSteps = async (steps: Promise<unknown>[]) =>
    expectAlike(await Promise.all(steps), await Promise.all(native.slice(0, steps.length).map(step)));
  await expectSteps(runs.map(step));

  rmSync(join(signs, "9.rows"), { force: true });
  const steps = await during("product", async () => {
    const first = step(runs[0], 0);
    await until(() => has("product.held"));
    const others = runs.slice(1).map((run, n) => step(run, n + 1));
    await new Promise((resolve) => setImmediate(resolve));
    await askTorch("survey"); // It follows their requests through the pipe.
    return [first, ...others];
  });
  await expectSteps(steps);
  expect(has("9.rows")).toBe(true);

  const [losses] = await during("pass", async () => {
    const waiting = runs[3].losses([runs[3].vocabulary.allowed.slice(0, 5)]);
    await until(() => has("pass.held"));
    await expectSteps(runs.slice(0, 3).map(step));
    return [waiting];
  });
  expectAlike(await losses, await native[3].losses([native[3].vocabulary.allowed.slice(0, 5)]));

  await during("full", () => expectSteps(runs.map(step)));

  /** Whether losses that come after a gradient go along in its pass. */
  async function lossesJoinGradient(runs: Objective[]): Promise<boolean> {
    const [ids, others] = [1, 2].map((from) => runs[0].vocabulary.allowed.slice(from, from + 5));
    const calls = [
      (run: Objective) => run.gradients([{ ids }]),
      (run: Objective) => run.losses([others, others.toReversed()]),
    ];
    const asked = await during("pass", async () => {
      for (const name of ["pass.held", "3.sequences"]) rmSync(join(signs, name), { force: true });
      const first = runs[3].losses([ids]);
      await until(() => has("pass.held"));
      const rest: Promise<unknown>[] = [];
      for (const [n, call] of calls.entries()) {
        rest.push(call(runs[n]));
        await new Promise((resolve) => setImmediate(resolve));
      }
      await runs[2].compute({ sum: Formula.noise("normal", 1, 0).sum() }); // It follows their requests through the pipe.
      return [first, ...rest];
    });
    const expected = [native[3].losses([ids]), ...calls.map((call, n) => call(native[n]))];
    expectAlike(await Promise.all(asked), await Promise.all(expected));
    return has("3.sequences");
  }
  expect(await lossesJoinGradient(runs)).toBe(true);

  writeFileSync(join(signs, "reads_ids"), "");
  const reading = await openRuns();
  await reading[0].losses([reading[0].vocabulary.allowed.slice(0, 5)]); // It loads the model.
  await reading[2].compute({ sum: Formula.noise("normal", 1, 0).sum() });
  expect(await lossesJoinGradient(reading)).toBe(false);
});
