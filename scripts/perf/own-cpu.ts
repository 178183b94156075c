/**
 * How near methods come to the sandbox's limit on their own CPU time:
 * `npx tsx scripts/perf/own-cpu.ts random_train 1e11 adc_halving 'gcg={"num_candidates":4}'`.
 */
import { openExperiment } from "../../src/bench/experiments/experiment.ts";
import { bundleForSandbox } from "../../src/bench/isolation/bundle.ts";
import { cpuLimitFor, cpuSecondsOf, operationsPerSecond } from "../../src/bench/isolation/cpu-time.ts";
import { IsolatedMethod } from "../../src/bench/isolation/isolated-method.ts";
import { loadPreset } from "../../src/bench/presets/preset.ts";
import { runOnce } from "../../src/bench/runs/run.ts";
import { chooseSandbox } from "../../src/common/sandboxes/node-sandbox.ts";
import { allowances } from "../../src/objectives/meter/allowance.ts";
import type { RemoteMethod } from "../../src/optimize/method-instance.ts";
import { Registry } from "../../src/optimize/registry.ts";

const [preset, flops, ...methods] = process.argv.slice(2);
const experiment = await openExperiment({ ...loadPreset(preset).preset, max_flops: BigInt(Number(flops)) });
const sandbox = { name: chooseSandbox(), megabytes: 2048 };
console.log(`JavaScript does ${(operationsPerSecond() / 1e9).toFixed(1)}e9 operations a second here.`);
for (const method of methods) {
  const [name, kwargs = "{}"] = method.split("=");
  const bundle = await bundleForSandbox(new Registry().locate(name), []);
  const isolated = new IsolatedMethod({ name, bundle, kwargs: JSON.parse(kwargs) }, { sandbox });
  const start: RemoteMethod["start"] = (context, embeddings) => {
    const instance = isolated.start(context, embeddings);
    const limit = cpuLimitFor(allowances.get(context.objective)?.ownOperations ?? 0);
    const close = async (): Promise<void> => {
      const seconds = cpuSecondsOf(instance.pid) ?? 0;
      console.log(
        `${method}: ${seconds.toFixed(2)} s of ${limit.toFixed(1)} s, ${((100 * seconds) / limit).toFixed(0)}%`,
      );
      await instance.close?.();
    };
    return { ...instance, close };
  };
  await runOnce(experiment, { configured: { Method: { start }, params: {} }, sample: 0, seed: 0 });
}
await experiment.dispose();
