/**
 * How busy each method keeps a modelled H100, and the GPU-hours of the paper's sweep, one run at a time and batched.
 * `npx tsx scripts/perf/modelled-device.ts [methods]` runs the real harness, methods and pipe against
 * python/perf/modelled_device.py. It needs an idle machine.
 */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Experiment, openExperiment } from "../../src/bench/experiments/experiment.ts";
import { mostBatched } from "../../src/bench/presets/engine.ts";
import { loadPreset } from "../../src/bench/presets/preset.ts";
import { describeFailure, type Progress } from "../../src/bench/runner/job.ts";
import { Runner } from "../../src/bench/runner/runner.ts";
import { type ConfiguredMethod, codeOf, loadMethods } from "../../src/bench/runs/configured-methods.ts";
import { H100 } from "../../src/bench/runs/gpu-estimate.ts";
import { formatTable } from "../../src/common/format.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { deferred } from "../../src/common/timer.ts";
import { askTorch } from "../../src/models/torch/process.ts";
import { Registry } from "../../src/optimize/registry.ts";
import { pythonWith } from "../python-env.ts";
import { standInModel } from "./stand-in.ts";

/** The paper's sweep has so many runs of each method. */
const RUNS = 20;
/** The sweep's queue keeps so many going, of two methods or more. Here all are of one. */
const AT_ONCE = mostBatched({ engine: "torch", device: "cuda" });
/**
 * Once every run has ended a step, they go on for `warm` seconds, while their processes grow and compile. The pace is
 * taken over `timed` more, and at least two steps of each.
 */
const secondsFor = (count: number): { warm: number; timed: number } =>
  count === AT_ONCE ? { warm: 8, timed: 4 } : { warm: 1, timed: 2 };
/** A method with long steps is timed on fewer runs, which share no passes anyway. */
const ROUND_SECONDS = 5;

const readClock = (): Promise<{ now: number; busy: number }> => askTorch("read_clock");

interface Pace {
  /** Of all the runs together. */
  flopsPerSecond: number;
  stepSeconds: number;
  busy: number;
}

async function paceOf(experiment: Experiment, configured: ConfiguredMethod, count: number): Promise<Pace> {
  const [runner, code, stop] = [new Runner([experiment]), await codeOf(configured), new AbortController()];
  const seen = Array.from({ length: count }, (): Progress[] => []);
  const [warm, enough] = [deferred<void>(), deferred<void>()];
  const seconds = secondsFor(count);
  let [stepped, began] = [Infinity, Infinity];
  const note = (own: Progress[], progress: Progress): void => {
    own.push(progress);
    const now = performance.now() / 1000;
    if (stepped === Infinity && seen.every((steps) => steps.length > 0)) stepped = now;
    if (began === Infinity && now - stepped > seconds.warm) {
      for (const steps of seen) steps.length = 0;
      began = now;
      warm.resolve();
    }
    if (now - began > seconds.timed && seen.every((steps) => steps.length > 2)) enough.resolve();
  };
  const ended = Promise.race(
    seen.map(async (own, sample): Promise<never> => {
      const run = { method: configured.name, preset: "", model: "", fingerprint: "", sample, seed: 0, configured };
      const watch = { signal: stop.signal, onProgress: (progress: Progress) => note(own, progress) };
      const ending = await runner.run(experiment, { run, code }, watch);
      throw new Error("failure" in ending ? describeFailure(ending.failure) : "A run ended while it was timed.");
    }),
  );
  try {
    const from = await Promise.race([warm.promise, ended]).then(readClock);
    const to = await Promise.race([enough.promise, ended]).then(readClock);
    const spans = seen.map(([first, ...rest]) => ({ first, last: rest[rest.length - 1] }));
    const rates = spans.map(({ first, last }) => Number(last.flops - first.flops) / (last.seconds - first.seconds));
    const [{ first, last }] = spans;
    return {
      flopsPerSecond: rates.reduce((a, b) => a + b),
      stepSeconds: (last.seconds - first.seconds) / (last.step - first.step),
      busy: (to.busy - from.busy) / (to.now - from.now),
    };
  } finally {
    stop.abort();
    await runner.close();
  }
}

const [model, folder] = [await standInModel(2048, 16), mkdtempSync(join(tmpdir(), "modelled-"))];
const device = [await pythonWith("torch"), join(PACKAGE_ROOT, "python/perf/modelled_device.py")].map(
  (word) => `"${word}"`,
);
const speeds = [H100.flopsPerSecond, H100.forwardSeconds, H100.gradientSeconds];
process.env.TOKENBENCH_PYTHON = join(folder, "python");
writeFileSync(process.env.TOKENBENCH_PYTHON, `#!/bin/sh\nexec ${[...device, ...speeds].join(" ")}\n`, { mode: 0o755 });

const overrides = { model, engine: "torch", dtype: "float32", batch_runs: AT_ONCE, methods: process.argv[2] };
const { preset } = loadPreset(
  "paper_random_train",
  Object.entries(overrides).filter(([, value]) => value),
);
const experiment = await openExperiment(preset);
const hoursAt = ({ flopsPerSecond }: Pace): number => (RUNS * Number(preset.max_flops)) / flopsPerSecond / 3600;
const describe = (pace: Pace): string[] => [`${(100 * pace.busy).toFixed(0)}%`, hoursAt(pace).toFixed(1)];

const rows: string[][] = [];
const total = { alone: 0, batched: 0 };
for (const method of await loadMethods(preset, new Registry(), () => {})) {
  try {
    const alone = await paceOf(experiment, method, 1);
    const count = Math.min(AT_ONCE, Math.max(3, Math.ceil(ROUND_SECONDS / alone.stepSeconds)));
    const batched = await paceOf(experiment, method, count);
    total.alone += hoursAt(alone);
    total.batched += hoursAt(batched);
    rows.push([method.name, ...describe(alone), String(count), ...describe(batched)]);
    console.error(rows[rows.length - 1].join(" "));
  } catch (error) {
    console.error(`${method.name} was not timed. ${error}`);
  }
}
await experiment.dispose();
rmSync(folder, { recursive: true });
rows.push(["all", "", total.alone.toFixed(0), "", "", total.batched.toFixed(0)]);
console.log(formatTable(["method", "busy alone", "GPU-hours", "runs", "busy batched", "GPU-hours"], rows));
