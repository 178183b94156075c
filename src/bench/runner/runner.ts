/** The one place where runs are queued and dealt out: for `run`, `tune`, Slurm and the research commands. */

import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../common/errors.ts";
import { formatBytes } from "../../common/format.ts";
import { type Share, usableCores, usableMemory } from "../../common/processes/machine.ts";
import { printWarning } from "../../common/warn.ts";
import { leastMemory } from "../../models/runtime/memory.ts";
import type { Experiment } from "../experiments/experiment.ts";
import { mostBatched } from "../presets/engine.ts";
import { MEGABYTE } from "../presets/quantities.ts";
import { ChildWorker } from "./child-worker.ts";
import { planGpus } from "./gpus.ts";
import type { Failed, Finished, Job, Watch, Worker } from "./job.ts";
import { LocalWorker } from "./local-worker.ts";
import { RunQueue } from "./queue.ts";

/** A signal to the whole group also kills a process that has only just started, and its end may be seen first. */
const SIGNAL_MS = 50;

/** What each of `count` workers gets of the cores and the memory. Refused if a run would not fit. */
function sharesOf(experiment: Experiment, count: number): Share[] {
  const { preset, modelName } = experiment;
  const needed = leastMemory(experiment.memory, preset.mode === "screen");
  const [cores, memory] = [usableCores(), usableMemory()];
  const bytes = preset.max_memory ? preset.max_memory * MEGABYTE : memory / count;
  if (needed > Math.min(bytes, memory / count)) {
    const fix =
      needed * count <= memory
        ? "Raise max_memory"
        : count > 1
          ? `Lower --jobs to ${Math.floor(memory / needed)}`
          : "Give it more";
    throw new InputError(
      `A run on ${modelName} needs about ${formatBytes(needed)} of memory, and each job would have ` +
        `${formatBytes(Math.min(bytes, memory / count))}. ${fix}.`,
    );
  }
  return Array.from({ length: count }, (_, i) => ({ cores: Math.max(1, Math.floor((cores + i) / count)), bytes }));
}

export class Runner {
  /** How many runs it makes at once, at the most. */
  readonly width: number;
  private readonly queue: RunQueue<Experiment["models"]>;
  private readonly unfinished = new Set<Promise<unknown>>();

  /** For runs on these experiments. By default the one worker is this process. */
  constructor(
    experiments: readonly Experiment[],
    readonly workers: readonly Worker[] = [new LocalWorker()],
    /** How many of them share this machine's cores, or one GPU. */
    readonly sharers: number = workers.length,
  ) {
    const runsEach = Math.max(1, ...experiments.map(({ preset }) => mostBatched(preset)));
    this.width = workers.length * runsEach;
    this.queue = new RunQueue(workers.length, runsEach);
  }

  /** `count` child processes share out the cores, the memory and the GPUs. Each experiment must fit in a share. */
  static withChildren(experiments: readonly Experiment[], count: number): Runner {
    const [shares] = experiments.map((experiment) => sharesOf(experiment, count));
    const { ofJob, warning } = planGpus(experiments[0].preset.device, count);
    if (warning) printWarning(warning);
    const workers = shares.map((share, i) => new ChildWorker(share, ofJob[i]));
    return new Runner(experiments, workers, Math.ceil(count / Math.max(1, new Set(ofJob).size)));
  }

  /** Waits for a free worker. Rejects if the signal stopped the run, or on a fault that is not the run's own. */
  run(experiment: Experiment, job: Job, watch: Watch): Promise<Finished | Failed> {
    const made = this.queue.run(experiment.models, async (worker) => {
      watch.signal.throwIfAborted();
      const ending = await this.workers[worker].run(experiment, job, watch);
      if ("result" in ending) return ending;
      await sleep(SIGNAL_MS);
      watch.signal.throwIfAborted();
      return ending;
    });
    const settled: Promise<unknown> = made.catch(() => {}).finally(() => this.unfinished.delete(settled));
    this.unfinished.add(settled);
    return made;
  }

  /** Waits for the runs that have been asked for. */
  async drain(): Promise<void> {
    await Promise.all(this.unfinished);
  }

  async close(): Promise<void> {
    await this.drain();
    await Promise.all(this.workers.map((worker) => worker.close()));
  }
}
