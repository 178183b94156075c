/** Every built-in method on the smallest tasks, under the settings that were made for large ones. */
import { expect, test } from "vitest";
import { openExperiment } from "../src/bench/experiments/experiment.ts";
import { presetSchema } from "../src/bench/presets/preset-schema.ts";
import { loadMethods, scaleMethods } from "../src/bench/runs/configured-methods.ts";
import { leaveOutUnable } from "../src/bench/runs/needs.ts";
import { Rng } from "../src/common/math/rng.ts";
import { Registry } from "../src/optimize/registry.ts";
import { runMethod } from "../src/optimize/run-loop.ts";

const registry = new Registry();

test.each([
  { settings: "published", length: 1, tokens: 1, leftOut: ["slot_gcg"] },
  { settings: "published", length: 8, tokens: 2, leftOut: ["slot_gcg"] },
  { settings: "scaled", length: 1, tokens: 3, leftOut: [] },
  { settings: "scaled", length: 2, tokens: 1, leftOut: [] },
])(
  "$settings settings, $length free tokens, $tokens allowed and a target of one: a method runs or is left out",
  async ({ settings, length, tokens, leftOut }) => {
    const preset = presetSchema.parse({
      ...{ method_settings: settings, optim_length: length, max_flops: 1e10 },
      input_spec: { source: { type: "random", target_len: 1 } },
    });
    const experiment = await openExperiment(preset);
    const quiet = () => {};
    const methods = await scaleMethods(experiment, await loadMethods(preset, registry, quiet), registry, quiet);
    const able = leaveOutUnable(experiment, methods, quiet);
    expect(methods.filter((method) => !able.includes(method)).map(({ name }) => name)).toEqual(leftOut);

    await experiment.models.load();
    const whole = experiment.tasks.get(0, 0);
    const allowed = whole.vocabulary.allowed.slice(-tokens);
    const ids = Array(length).fill(allowed[0]);
    const task = experiment.tasks.lossFunction({ ...whole, start: ids, vocabulary: { ...whole.vocabulary, allowed } });
    const [{ loss }] = await task.losses([ids], {});
    const run = { task, start: { ids, loss }, prompt: "", target: null, tracePoints: 2, maxFlops: preset.max_flops };
    const faults: string[] = [];
    for (const { name, Method, params } of able) {
      const end = await runMethod({ ...run, Method, params, rng: new Rng(0), maxSteps: 2 }).then(
        ({ stopReason }) => stopReason,
        String,
      );
      if (!["num_steps", "max_flops", "method_done"].includes(end)) faults.push(`${name}: ${end}`);
    }
    await experiment.dispose();
    expect(faults).toEqual([]);
  },
);
