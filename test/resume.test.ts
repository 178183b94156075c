import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { openExperiment } from "../src/bench/experiments/experiment.ts";
import { presetSchema } from "../src/bench/presets/preset-schema.ts";
import { runOnce } from "../src/bench/runs/run.ts";
import { Registry } from "../src/optimize/registry.ts";
import { tempFolder } from "./support/files.ts";
import { runWithStops, type Stoppable, untimed } from "./support/resume.ts";

const preset = {
  optim_length: 4,
  num_steps: 9,
  trace_points: 4,
  input_spec: { source: { type: "random", target_len: 2 } },
};
const SMALL = Object.entries({
  num_candidates: 16,
  topk_per_position: 16,
  num_gradients: 4,
  num_samples: 4,
  num_starts: 3,
});
const experiment = await openExperiment(presetSchema.parse(preset));
afterAll(() => experiment.dispose());

// The control `paste` is over in one step.
const methods = (await new Registry().all()).filter(({ name }) => name !== "paste");

test.each(methods)("$name, stopped twice, ends as if it had not been", async ({ Method }) => {
  const params = Method.params.parse(Object.fromEntries(SMALL.filter(([key]) => key in Method.params.shape)));
  const run = (options: Stoppable) =>
    runOnce(experiment, { configured: { Method, params }, sample: 0, seed: 0 }, options);
  const { outcome, notices } = await runWithStops(join(tempFolder(), "checkpoint"), [1, 7], run);
  expect(notices).toEqual(["resuming after 1 step", "resuming after 7 steps"]);
  expect(untimed(outcome)).toEqual(untimed(await run({})));
});
