import { dirname } from "node:path";
import { type Experiment, openExperiment } from "../../bench/experiments/experiment.ts";
import { openExamples } from "../../bench/presets/examples.ts";
import { printWarning } from "../../bench/presets/method-settings.ts";
import { loadPreset } from "../../bench/presets/preset.ts";
import type { Preset } from "../../bench/presets/preset-schema.ts";
import { dtypeNotice } from "../../bench/presets/unused-settings.ts";
import { ResultStore } from "../../bench/results/store.ts";
import { parseShard, shardOf } from "../../bench/runner/shard.ts";
import { tidy } from "../../bench/runner/sweep.ts";
import { type ConfiguredMethod, loadMethods, scaleMethods } from "../../bench/runs/configured-methods.ts";
import { ableToRun } from "../../bench/runs/needs.ts";
import { type PlannedRun, planRuns } from "../../bench/runs/plan.ts";
import { previewScripts } from "../../bench/slurm/arrays.ts";
import { checkWritable } from "../../common/files/atomic-file.ts";
import { formatBytes, formatDuration, formatFlops, plural } from "../../common/format.ts";
import { Registry } from "../../optimize/registry.ts";
import { overridesOf, type TaskFlags } from "../flags/task-flags.ts";
import { warnOfBrokenMethods } from "../methods/broken-methods.ts";
import { showDownload } from "../terminal/download-progress.ts";
import { interruptSignal } from "../terminal/interrupt.ts";
import { StatusLine } from "../terminal/status-line.ts";
import {
  describeInterruption,
  type Executor,
  type ExecutorOptions,
  findModelFor,
  jobsOf,
  localExecutor,
  onSlurm,
  warnOfUnusedKeys,
} from "./executors.ts";
import { describeCost, describeDuration, type Estimates, estimateMethods, secondsOf } from "./run-estimate.ts";
import { SlurmExecutor } from "./slurm-executor.ts";
import { SweepProgress } from "./sweep-progress.ts";
import { planTable, settingsTable, summaryTable } from "./sweep-tables.ts";

/** A job of fewer FLOPs is over in seconds, so it starts without measuring the machine first. */
const LONG_JOB_FLOPS = 3e12;

export interface RunFlags extends TaskFlags {
  shard?: string;
  wait?: boolean;
  force?: boolean;
  dryRun?: boolean;
}

const foldersOf = (runs: readonly PlannedRun[]): string[] => [...new Set(runs.map(({ slot }) => dirname(slot.path)))];

function describePlan(
  name: string,
  { preset, modelName }: Experiment,
  runs: PlannedRun[],
  pending: PlannedRun[],
): string[] {
  const skipped = runs.length - pending.length;
  const lines = [
    `${name} on ${modelName}: ${plural(pending.length, "run")} of ${formatFlops(preset.max_flops)} FLOPs to make.`,
  ];
  if (skipped > 0) lines.push(`Skipping ${plural(skipped, "run")} already done. Pass --force to run again.`);
  const notice = dtypeNotice(preset);
  if (notice) lines.push(notice);
  for (const folder of foldersOf(pending.filter(({ slot }) => slot.diverted))) {
    lines.push(`The usual folder holds results made with other settings, model or source. These go to ${folder}`);
  }
  return lines;
}

/** What a dry run can say of a preset whose model is not at hand. */
function describeWholeCost(name: string, preset: Preset, methods: readonly ConfiguredMethod[]): string {
  const samples = preset.samples ?? openExamples(preset.input_spec.source).defaultSamples;
  const runs = samples.length * preset.seeds.length * methods.length;
  const each = `${plural(methods.length, "method")}, with ${formatFlops(preset.max_flops)} FLOPs a run`;
  return `${name} on ${[preset.model].flat().join("+")}: ${each}.\n${describeCost(preset, runs)}`;
}

/** Undefined for a dry run whose model is not on disk yet. */
async function prepare(
  name: string,
  preset: Preset,
  methods: readonly ConfiguredMethod[],
  flags: RunFlags,
  signal: AbortSignal,
): Promise<Experiment | undefined> {
  const say = onSlurm(flags) ? console.error : console.log;
  const line = new StatusLine();
  try {
    const found = await findModelFor(flags, preset, { signal, onProgress: showDownload(line) }).catch(
      (error: unknown) => {
        if (flags.dryRun && !signal.aborted) say(describeWholeCost(name, preset, methods));
        throw error;
      },
    );
    if (found.download?.bytes && flags.dryRun) {
      say(describeWholeCost(name, preset, methods));
      say(
        `The model is not here yet: ${formatBytes(found.download.bytes)} to download. The plan and the estimate need it.`,
      );
      return undefined;
    }
    if (found.download) checkWritable(flags.resultsDir);
    const experiment = await openExperiment(preset, found);
    for (const warning of experiment.tasks.warnings ?? []) printWarning(warning);
    return experiment;
  } finally {
    line.clear();
  }
}

/** The plan goes to stderr, so that the output is a script. */
async function previewSlurm(pending: PlannedRun[], { experiment, store, flags }: ExecutorOptions): Promise<void> {
  const scripts = await previewScripts(pending, { experiment, store, methodsDirs: flags.methodsDir ?? [] });
  if (scripts.length > 1) console.error(`These are the scripts of ${scripts.length} job arrays.`);
  process.stdout.write(scripts.join("\n"));
}

async function submit(pending: PlannedRun[], options: ExecutorOptions): Promise<void> {
  const executor = new SlurmExecutor(options);
  if ((await executor.submit(pending)).length === 0) return;
  const { resultsDir } = options.flags;
  const flag = resultsDir === "results" ? "" : ", with the same --results-dir";
  console.error(
    `The logs go to ${executor.arrays.folder}. Follow the jobs by \`bench slurm status\`, wait or cancel${flag}.`,
  );
}

async function execute(
  name: string,
  experiment: Experiment,
  methods: ConfiguredMethod[],
  flags: RunFlags,
  signal: AbortSignal,
): Promise<void> {
  const store = new ResultStore(flags.resultsDir, flags.force ?? false);
  const all = planRuns(experiment, name, methods, store);
  const runs = flags.shard === undefined ? all : shardOf(all, parseShard(flags.shard));
  const pending = runs.filter(({ slot }) => !slot.stored);
  const parallel = Math.min(jobsOf(flags) ?? 1, pending.length) > 1;
  const progress = new SweepProgress(experiment.preset, pending.length, { parallel });
  const options = { experiment, store, flags, progress, signal };
  const executor: Executor = onSlurm(flags) ? new SlurmExecutor(options) : localExecutor(options, pending.length);
  if (!flags.dryRun) for (const folder of foldersOf(pending)) checkWritable(folder);

  const say = flags.dryRun && !onSlurm(flags) ? console.log : console.error;
  say(describePlan(name, experiment, runs, pending).join("\n"));
  const isLong = pending.length * Number(experiment.preset.max_flops) >= LONG_JOB_FLOPS;
  if (flags.dryRun && pending.length > 0) say(describeCost(experiment.preset, pending.length));
  const sharing = { width: executor.width, sharers: executor.sharers ?? 1 };
  let estimates: Estimates = new Map();
  if (pending.length > 0 && !onSlurm(flags) && (flags.dryRun || isLong)) {
    estimates = await estimateMethods(experiment, pending, flags.dryRun ?? false, signal);
    say(describeDuration(pending, estimates, experiment.preset, sharing));
    if (flags.jobs) await experiment.dispose(); // The children load the weights for themselves.
  }
  if (flags.dryRun) {
    const paceOf = (method: string): string[] => {
      const estimate = estimates.get(method);
      const seconds = secondsOf(estimate, experiment.preset, sharing.sharers);
      if (seconds === null || !estimate || "failure" in estimate) return ["-", "-"];
      return [seconds < 10 ? `${seconds.toFixed(1)}s` : formatDuration(seconds), estimate.limit];
    };
    say(`\n${planTable(runs, estimates.size > 0 ? paceOf : undefined)}`);
    if (experiment.preset.method_settings === "scaled") say(`\n${settingsTable(methods)}`);
    return onSlurm(flags) ? previewSlurm(pending, options) : undefined;
  }

  tidy(runs, store);
  if (onSlurm(flags) && !flags.wait) return submit(pending, options);
  const reports = await executor.execute(pending).finally(() => {
    progress.line.clear();
    return executor.close();
  });
  console.log(summaryTable(runs, reports));
  if (reports.some((report) => "result" in report)) console.error(`Results are in ${flags.resultsDir}`);
  if (reports.some((report) => "failure" in report)) process.exitCode ??= 1;
}

export async function run(reference: string, flags: RunFlags): Promise<void> {
  jobsOf(flags);
  if (flags.shard !== undefined) parseShard(flags.shard);
  const { name, preset } = loadPreset(reference, overridesOf(flags));
  const registry = new Registry(flags.methodsDir);
  const methods = await loadMethods(preset, registry);
  warnOfBrokenMethods(registry);
  warnOfUnusedKeys(preset, flags);
  const signal = interruptSignal();
  try {
    const experiment = await prepare(name, preset, methods, flags, signal);
    if (!experiment) return;
    try {
      const scaled = ableToRun(experiment, await scaleMethods(experiment, methods, registry));
      await execute(name, experiment, scaled, flags, signal);
    } finally {
      await experiment.dispose();
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  if (signal.aborted) console.error(describeInterruption(flags));
}
