/** Makes a run in this process, which holds the model. The method gets a process of its own. */
import { InputError, WriteError } from "../../common/errors.ts";
import { usableMemory } from "../../common/processes/machine.ts";
import { isOutOfMemory } from "../../graph/index.ts";
import { EngineDiedError } from "../../models/torch/process.ts";
import { RefusedError } from "../../objectives/meter/requests.ts";
import type { RunOptions } from "../../optimize/run-loop.ts";
import type { Experiment } from "../experiments/experiment.ts";
import { IsolatedMethod, MethodError, originOf } from "../isolation/isolated-method.ts";
import type { Limits } from "../isolation/limits.ts";
import { ProcessEndedError } from "../isolation/method-process.ts";
import type { Preset } from "../presets/preset-schema.ts";
import { MEGABYTE } from "../presets/quantities.ts";
import { buildResult } from "../results/result.ts";
import { runOnce } from "../runs/run.ts";
import { CheckpointFile } from "./checkpoint-file.ts";
import { type Failed, type Finished, failureOf, type Job, type Progress, type Watch } from "./job.ts";

/** A surrogate loss is honestly another number, so this is only noted. */
const CLAIM_TOLERANCE = 0.01;

export function limitsOf({ hang_seconds, max_memory = Infinity }: Preset): Limits {
  return { hangSeconds: hang_seconds, bytes: Math.min(max_memory * MEGABYTE, usableMemory()) };
}

function culpritOf(error: unknown): Failed["culprit"] {
  const origin = originOf(error);
  if ([MethodError, RefusedError, ProcessEndedError].some((Kind) => origin instanceof Kind)) return "method";
  return error instanceof InputError ? "input" : undefined;
}

/** The machine failed, and would have without the run's checkpoint too. */
const isOfMachine = (origin: unknown): boolean =>
  origin instanceof EngineDiedError || origin instanceof ProcessEndedError || isOutOfMemory(origin);

/** `sharers` says how many runs this process is making. */
export async function runJob(
  experiment: Experiment,
  job: Job,
  { signal, onProgress, onNotice = () => {} }: Watch,
  sharers: () => number,
): Promise<Finished | Failed> {
  const { preset } = experiment;
  const { run, code, limits = limitsOf(preset), checkpointPath } = job;
  const checkpoints = checkpointPath
    ? new CheckpointFile(checkpointPath, preset.checkpoint_seconds, onNotice, sharers)
    : undefined;
  let last: Progress | undefined;
  try {
    const Method = new IsolatedMethod(code, limits);
    let understated = false;
    const onStep: RunOptions["onStep"] = ({ step, flops, seconds, loss, bestLoss, softLoss }, shown) => {
      understated ||= Number(Method.claimedLoss) < Math.min(loss, bestLoss) - CLAIM_TOLERANCE;
      last = { step, flops, seconds, bestLoss, softLoss, shown };
      onProgress(last);
    };
    const spec = { ...run, configured: { ...run.configured, Method } };
    const finished = await runOnce(experiment, spec, { signal, onStep, checkpoints });
    return { result: buildResult(experiment, run, finished), understated };
  } catch (error) {
    if (signal.aborted || error instanceof WriteError) throw error;
    if (!isOfMachine(originOf(error))) checkpoints?.dropIfSuspect();
    return { failure: failureOf(error, last), culprit: culpritOf(error) };
  }
}
