/** A worker that is this process. It holds one large model at a time, and the runs on that may go on at once. */
import pLimit, { type LimitFunction } from "p-limit";
import { withDeadline } from "../../common/timer.ts";
import { asSharer } from "../../models/torch/remote-model.ts";
import type { Experiment } from "../experiments/experiment.ts";
import { fittingBatch } from "./fitting-batch.ts";
import type { Failed, Finished, Job, Watch, Worker } from "./job.ts";
import { runJob } from "./run-job.ts";

/** A model of no more than this stays loaded beside the next. */
const SMALL_MODEL_BYTES = 50e6;

/** The time for which one model is in use. */
interface Turn {
  readonly experiment: Experiment;
  readonly runs: Set<Promise<unknown>>;
  /** Settles once the model is loaded. */
  readonly admit: Promise<LimitFunction>;
  /** A run has failed, and its method was not to blame. */
  isSuspect: boolean;
}

export class LocalWorker implements Worker {
  private turn: Turn | undefined;

  async run(experiment: Experiment, job: Job, watch: Watch): Promise<Finished | Failed> {
    while (this.turn?.runs.size && this.turn.experiment.models !== experiment.models)
      await Promise.allSettled(this.turn.runs);
    const turn = this.turnOf(experiment);
    const made = this.make(turn, experiment, job, watch).finally(() => turn.runs.delete(made));
    turn.runs.add(made);
    return made;
  }

  async close(): Promise<void> {}

  private turnOf(experiment: Experiment): Turn {
    const last = this.turn;
    if (last?.runs.size) return last;
    const isOther = last?.experiment.models !== experiment.models;
    const mustGo = last?.isSuspect || (isOther && Number(last?.experiment.memory.weights) > SMALL_MODEL_BYTES);
    const load = async (): Promise<LimitFunction> => {
      if (mustGo) await last?.experiment.dispose();
      await experiment.models.load();
      return pLimit(await fittingBatch(experiment));
    };
    this.turn = { experiment, runs: new Set(), admit: load(), isSuspect: false };
    return this.turn;
  }

  private async make(turn: Turn, experiment: Experiment, job: Job, watch: Watch): Promise<Finished | Failed> {
    // A fault in the weights is no fault of this run, so it is thrown.
    const admit = await withDeadline(undefined, watch.signal, () => turn.admit);
    const runs = (): number => admit.activeCount;
    const start = (): Promise<Finished | Failed> => runJob(experiment, job, watch, runs);
    const ending = await admit(() => (admit.concurrency > 1 ? asSharer(runs, start) : start()));
    turn.isSuspect ||= "failure" in ending && ending.culprit !== "method";
    return ending;
  }
}
