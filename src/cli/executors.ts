/** Where a command's runs are made: in this process, in child processes, or on a Slurm cluster. */
import { type Experiment, findModel } from "../bench/experiment.ts";
import type { PlannedRun } from "../bench/plan.ts";
import type { Preset } from "../bench/preset-schema.ts";
import type { ResultStore } from "../bench/store.ts";
import { childWorkers } from "../bench/sweep/jobs.ts";
import { type RunReport, sweep } from "../bench/sweep/sweep.ts";
import { workHere } from "../bench/sweep/worker.ts";
import { InputError } from "../common/errors.ts";
import type { FetchOptions } from "../models/hub/index.ts";
import { type LocatedModel, locateModel } from "../models/locate.ts";
import { wholeNumber } from "./options.ts";
import type { SweepProgress } from "./sweep-progress.ts";
import { refuseStraySlurmFlags, type TaskFlags } from "./task-flags.ts";

const MAX_JOBS = 1024;

export interface Executor {
  /** How many runs it makes at once. */
  readonly width: number;
  /** Reports on each run, or on fewer if the signal came. */
  execute(runs: readonly PlannedRun[]): Promise<RunReport[]>;
  close(): Promise<void>;
}

export interface ExecutorOptions {
  experiment: Experiment;
  store: ResultStore;
  flags: TaskFlags;
  progress: SweepProgress;
  signal: AbortSignal;
}

export const onSlurm = (flags: Pick<TaskFlags, "executor">): boolean => flags.executor === "slurm";

/** Refuses flags that do not go together, and returns the number of child processes, if any. */
export function jobsOf(flags: TaskFlags): number | undefined {
  refuseStraySlurmFlags(flags);
  if (flags.jobs === undefined) return undefined;
  if (onSlurm(flags))
    throw new InputError("--jobs is for this machine. On Slurm, --throttle limits the tasks at once.");
  return wholeNumber("--jobs", flags.jobs, 1, MAX_JOBS);
}

export function describeInterruption(flags: TaskFlags): string {
  const jobs = onSlurm(flags) ? " Submitted jobs go on, until `bench slurm cancel`." : "";
  return `Interrupted. The same command goes on from where it stopped.${jobs}`;
}

/** A node that submits jobs need have neither the device nor the memory. */
export function findModelFor(flags: TaskFlags, preset: Preset, options: FetchOptions): Promise<LocatedModel> {
  return onSlurm(flags) ? locateModel(preset.model, options) : findModel(preset, options);
}

/** `most` is the most runs that will be asked for at once: fewer children get more cores each. */
export function localExecutor({ experiment, store, flags, progress, signal }: ExecutorOptions, most: number): Executor {
  const jobs = jobsOf(flags);
  const workers = jobs
    ? childWorkers(experiment, flags.methodsDir ?? [], Math.max(1, Math.min(jobs, most)))
    : [workHere(experiment)];
  return {
    width: workers.length,
    execute: (runs) => sweep(runs, { experiment, store, workers, observer: progress, signal }),
    close: async () => void (await Promise.all(workers.map((worker) => worker.close()))),
  };
}
