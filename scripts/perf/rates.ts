/**
 * How fast methods spend their budget, beside the first one named:
 * `npx tsx scripts/perf/rates.ts <model> <methods> [flops] [rounds]`.
 * A round is like one command with all the methods: it loads the model, and each graph is compiled by its first user.
 */
import { type Experiment, openExperiment } from "../../src/bench/experiments/experiment.ts";
import { loadPreset } from "../../src/bench/presets/preset.ts";
import { runOnce } from "../../src/bench/runs/run.ts";
import { formatTable } from "../../src/common/format.ts";
import { Registry } from "../../src/optimize/registry.ts";
import { median } from "./job.ts";
import { clockRuntime } from "./runtime-clock.ts";

const [model, list, flops = "1e12", rounds = "3"] = process.argv.slice(2);
const { preset } = loadPreset("random_train", Object.entries({ model, max_flops: Number(flops) }));
const clock = clockRuntime();

/** `name` may carry settings, as in gcg:num_candidates=32. */
async function measure(
  experiment: Experiment,
  name: string,
  sample: number,
): Promise<{ rate: number; step: number; script: number }> {
  const [method, ...settings] = name.split(":");
  const { Method } = await new Registry().get(method);
  const params = Method.params.parse(
    Object.fromEntries(settings.map((pair) => pair.split("=")).map(([key, value]) => [key, JSON.parse(value)])),
  );
  const marks: number[] = [];
  const onStep = (): void => void marks.push(clock.seconds);
  const Timed = new Proxy(Method, {
    construct(_, [context]) {
      onStep();
      return new Method(context);
    },
  });
  const run = await runOnce(experiment, { configured: { Method: Timed, params }, sample, seed: 0 }, { onStep });
  const inRuntime = marks[marks.length - 1] - marks[0];
  return { rate: Number(run.flops) / run.seconds, step: run.seconds / run.steps, script: 1 - inRuntime / run.seconds };
}

const names = list.split(",");
const runs = names.map((): Awaited<ReturnType<typeof measure>>[] => []);
for (let round = 0; round < Number(rounds); round++) {
  const experiment = await openExperiment(preset);
  for (const [i, name] of names.entries()) runs[i].push(await measure(experiment, name, round));
  await experiment.dispose();
}

const rows = runs.map((own, i) => [
  names[i],
  (median(own.map(({ rate }) => rate)) / 1e9).toFixed(0),
  median(own.map(({ rate }, round) => rate / runs[0][round].rate)).toFixed(2),
  median(own.map(({ step }) => step)).toFixed(3),
  `${(100 * median(own.map(({ script }) => script))).toFixed(1)}%`,
]);
console.log(formatTable(["method", "charged GFLOP/s", `over ${names[0]}'s`, "seconds a step", "in JavaScript"], rows));
