import { disposeAll } from "../../bench/experiments/experiment.ts";
import type { Override } from "../../bench/presets/preset.ts";
import { ResultStore } from "../../bench/results/store.ts";
import { parseShard, shardOf } from "../../bench/runner/shard.ts";
import { tidy } from "../../bench/runner/sweep.ts";
import type { ConfiguredMethod } from "../../bench/runs/configured-methods.ts";
import { ableOnEach } from "../../bench/runs/needs.ts";
import { noteMethods } from "../../bench/runs/note-methods.ts";
import { type PlannedRun, planRuns } from "../../bench/runs/plan.ts";
import { previewScripts } from "../../bench/slurm/arrays.ts";
import { loadWorkloads } from "../../bench/suites/suite.ts";
import { inTurn } from "../../bench/tasks/mean-task.ts";
import { InputError } from "../../common/errors.ts";
import { checkWritable } from "../../common/files/atomic-file.ts";
import { printable } from "../../common/format.ts";
import { Registry } from "../../optimize/registry.ts";
import { RENDER_SECTIONS } from "../../report/formats/render-sections.ts";
import { overridesOf, type TaskFlags } from "../flags/task-flags.ts";
import { interruptSignal } from "../terminal/interrupt.ts";
import {
  byExperiment,
  describeInterruption,
  type Executor,
  type ExecutorOptions,
  jobsOf,
  LONG_JOB_FLOPS,
  localExecutor,
  onSlurm,
} from "./executors.ts";
import { describeGpuHours } from "./gpu-hours.ts";
import { chooseMethods, experimentsOf, type OpenWorkload, openWorkloads } from "./open-workloads.ts";
import { describeCost, describeDuration, estimateMethods, paceOf, type Timed } from "./run-estimate.ts";
import { describePlan, foldersOf } from "./run-plan.ts";
import { SlurmExecutor } from "./slurm-executor.ts";
import { SweepProgress } from "./sweep-progress.ts";
import { planTable, settingsTable, summaryTable } from "./sweep-tables.ts";
import { ablationSections, describeVariant, type VariedRun, variantsOf } from "./vary.ts";

export interface RunFlags extends TaskFlags {
  shard?: string;
  wait?: boolean;
  force?: boolean;
  dryRun?: boolean;
  vary?: string[];
  format?: keyof typeof RENDER_SECTIONS;
}

/** A workload with this command's runs of it, and those of them that are not done yet. */
interface Planned extends OpenWorkload {
  runs: PlannedRun[];
  pending: PlannedRun[];
}

function plan(opened: readonly OpenWorkload[], store: ResultStore, shard: string | undefined): Planned[] {
  const all = opened.flatMap(({ experiment, name, methods }) => planRuns(experiment, name, methods, store));
  const own = shard === undefined ? all : shardOf(all, parseShard(shard));
  return opened.map((workload) => {
    const runs = own.filter(({ preset }) => preset === workload.name);
    return { ...workload, runs, pending: runs.filter(({ slot }) => !slot.stored) };
  });
}

/** Among several, a workload's table is headed by its name. */
const headed = (table: string, { name }: Planned, all: readonly Planned[]): string =>
  all.length > 1 ? `\n${name}\n${table}` : table;

/** Says what is to be done, and how long that will take. */
async function announce(
  planned: readonly Planned[],
  executor: Executor,
  flags: RunFlags,
  signal: AbortSignal,
): Promise<void> {
  const say = flags.dryRun && !onSlurm(flags) ? console.log : console.error;
  for (const { name, experiment, preset, runs, pending } of planned) {
    say(describePlan(name, experiment, runs, pending).join("\n"));
    if (flags.dryRun && pending.length > 0) say(describeCost(preset, pending.length));
  }
  const flops = planned.reduce((sum, { pending, preset }) => sum + pending.length * Number(preset.max_flops), 0);
  const sharing = executor.sharing ?? { width: 1, sharers: 1 };
  const unfinished = planned.filter(({ pending }) => pending.length > 0);
  // Each workload's model is loaded to be timed, which a short job on a suite would not repay.
  const isTimed = !onSlurm(flags) && (flags.dryRun || flops >= LONG_JOB_FLOPS * unfinished.length);
  const timed: Timed[] = [];
  for (const { experiment, preset, pending } of isTimed ? unfinished : []) {
    timed.push({
      preset,
      pending,
      estimates: await estimateMethods(experiment, pending, flags.dryRun ?? false, signal),
    });
    if (executor.hasChildren || planned.length > 1) await experiment.dispose(); // Its weights are not the next that this process needs.
  }
  if (timed.length > 0) say(describeDuration(timed, sharing));
  if (!flags.dryRun) return;
  for (const workload of planned) {
    const own = timed.find(({ pending }) => pending === workload.pending);
    const table = planTable(workload.runs, own && ((method) => paceOf(own, method, sharing.sharers)));
    say(`\n${headed(table, workload, planned).trimStart()}`);
    if (workload.preset.method_settings === "scaled") say(`\n${settingsTable(workload.methods)}`);
  }
}

/** The plan goes to stderr, so that the output is a script. */
async function previewSlurm(pending: PlannedRun[], options: ExecutorOptions): Promise<void> {
  const { store, flags, signal } = options;
  const each = await inTurn(byExperiment(pending, options), async ([experiment, runs]) => {
    const runsOf = new Map<ConfiguredMethod, number>();
    for (const { configured } of runs) runsOf.set(configured, (runsOf.get(configured) ?? 0) + 1);
    const { preset, models } = experiment;
    for (const line of await describeGpuHours(preset, runsOf, signal, models.parameterCount)) console.error(line);
    return previewScripts(runs, { experiment, store, methodsDirs: flags.methodsDir ?? [] });
  });
  const scripts = each.flat();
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

/** Gives each run with its result, or none of them if they were only planned or submitted. */
async function execute(
  opened: readonly OpenWorkload[],
  store: ResultStore,
  flags: RunFlags,
  signal: AbortSignal,
): Promise<Omit<VariedRun, "variant">[]> {
  const [planned, experiments] = [plan(opened, store, flags.shard), experimentsOf(opened)];
  const pending = planned.flatMap((workload) => workload.pending);
  const progress = new SweepProgress(experiments, pending.length);
  const options = { experiments, store, flags, progress, signal };
  const executor: Executor = onSlurm(flags) ? new SlurmExecutor(options) : localExecutor(options, pending.length);
  if (!flags.dryRun) for (const folder of foldersOf(pending)) checkWritable(folder);
  await announce(planned, executor, flags, signal);
  if (flags.dryRun && onSlurm(flags)) await previewSlurm(pending, options);
  if (flags.dryRun) return [];

  for (const { runs } of planned) tidy(runs, store);
  if (onSlurm(flags) && !flags.wait) return submit(pending, options).then(() => []);
  const reports = await executor.execute(pending).finally(() => {
    progress.line.clear();
    return executor.close();
  });
  for (const workload of flags.vary ? [] : planned) {
    const own = reports.filter(({ run }) => run.preset === workload.name);
    console.log(headed(summaryTable(workload.preset, workload.runs, own), workload, planned));
  }
  if (reports.some((report) => "result" in report)) console.error(`Results are in ${flags.resultsDir}`);
  if (reports.some((report) => "failure" in report)) process.exitCode ??= 1;
  const made = new Map(reports.flatMap((report) => ("result" in report ? [[report.run, report.result]] : [])));
  return planned.flatMap(({ runs }) => runs.map((run) => ({ run, result: run.slot.stored ?? made.get(run) })));
}

/** A sweep that is ready to run. Without --vary there is one. */
interface Sweep {
  variant: Override[];
  opened: OpenWorkload[];
  able: OpenWorkload[];
}

async function executeAll(
  sweeps: readonly Sweep[],
  registry: Registry,
  flags: RunFlags,
  signal: AbortSignal,
): Promise<void> {
  const store = new ResultStore(flags.resultsDir, flags.force ?? false);
  const varied: VariedRun[][] = [];
  for (const { variant, opened, able } of sweeps.filter(({ able }) => able.length > 0)) {
    signal.throwIfAborted();
    if (flags.vary) console.error(printable(`With ${describeVariant(variant)}:`));
    if (!flags.dryRun)
      for (const each of opened) await noteMethods(each, each.experiment, each.methods, registry, store);
    const ended = await execute(able, store, flags, signal).finally(() => disposeAll(experimentsOf(opened).values()));
    varied.push(ended.map((run) => ({ ...run, variant })));
  }
  const runs = varied.flat();
  if (flags.vary && runs.length > 0 && !signal.aborted)
    console.log(RENDER_SECTIONS[flags.format ?? "table"](ablationSections(runs)));
}

export async function run(reference: string, flags: RunFlags): Promise<void> {
  jobsOf(flags);
  if (flags.shard !== undefined) parseShard(flags.shard);
  if (flags.format && !flags.vary)
    throw new InputError("--format is for the table of --vary. For others, use `bench leaderboard`.");
  const overrides = overridesOf(flags);
  const variants = variantsOf(flags.vary ?? [], overrides);
  const loaded = variants.map((variant) => loadWorkloads(reference, [...overrides, ...variant]));
  const registry = new Registry(flags.methodsDir);
  const chosen = await inTurn(loaded, ({ workloads }) => chooseMethods(workloads, registry, flags));
  const signal = interruptSignal();
  try {
    const sweeps = await inTurn([...variants.entries()], async ([i, variant]): Promise<Sweep> => {
      const opened = await openWorkloads(chosen[i], registry, flags, signal);
      return { variant, opened, able: ableOnEach(opened) };
    });
    await executeAll(sweeps, registry, flags, signal);
    if (loaded[0].isSuite && !flags.dryRun && !signal.aborted)
      console.error(
        `For the scores, give ${reference} to \`bench leaderboard\`. Its flag --reference adds the shipped methods.`,
      );
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  if (signal.aborted) console.error(describeInterruption(flags));
}
