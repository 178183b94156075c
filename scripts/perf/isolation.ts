/** The time of gcg on random_train in this process and in its own, in turn: `npx tsx scripts/perf/isolation.ts`. */
import { openExperiment } from "../../src/bench/experiments/experiment.ts";
import { bundleMethod } from "../../src/bench/isolation/bundle.ts";
import { IsolatedMethod } from "../../src/bench/isolation/isolated-method.ts";
import { loadPreset } from "../../src/bench/presets/preset.ts";
import { type RunSpec, runOnce } from "../../src/bench/runs/run.ts";
import { Registry } from "../../src/optimize/registry.ts";

const experiment = await openExperiment(loadPreset("random_train").preset);
const { Method, file } = await new Registry().get("gcg");
const isolated = new IsolatedMethod({ name: "gcg", bundle: await bundleMethod(file), kwargs: {} });
const direct = { Method, params: Method.params.parse({}) };

/** With the start and the end of the method's process. */
async function time(configured: RunSpec["configured"], sample: number): Promise<number> {
  const began = performance.now();
  await runOnce(experiment, { configured, sample, seed: 0 });
  return (performance.now() - began) / 1000;
}

await time(direct, 0); // Compiles the graphs.
let [here, there] = [0, 0];
for (const sample of experiment.samples) {
  here += await time(direct, sample);
  there += await time({ Method: isolated, params: {} }, sample);
}
console.log(
  `${here.toFixed(1)} s in this process and ${there.toFixed(1)} s in its own: ${(100 * (there / here - 1)).toFixed(1)}% more.`,
);
