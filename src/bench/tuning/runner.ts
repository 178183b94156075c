import { resolveParams } from "../../optimize/params.ts";
import type { Ending, RunReport } from "../runner/sweep.ts";
import type { ConfiguredMethod } from "../runs/configured-methods.ts";
import type { PlannedRun, SampleSeed } from "../runs/plan.ts";
import type { Runner } from "./search.ts";
import type { RunRecord } from "./trials.ts";

export interface RunnerOptions {
  configured: ConfiguredMethod;
  planner(configured: ConfiguredMethod): (sampleSeed: SampleSeed) => PlannedRun;
  /** Reports on every run, in any order, or rejects. */
  execute(runs: readonly PlannedRun[]): Promise<RunReport[]>;
  /** The method's schema refused a trial's settings. */
  onRefusal(error: unknown): void;
}

function recordOf(ending: Ending): RunRecord {
  if ("failure" in ending) {
    return { loss: null, flops: ending.failure.flops, seconds: Number(ending.failure.seconds.toFixed(3)) };
  }
  const { final_loss, total_flops, total_wall_time } = ending.result;
  return {
    loss: Number.isFinite(final_loss) ? final_loss : null,
    flops: BigInt(total_flops),
    seconds: total_wall_time,
  };
}

/** A trial's runs are ordinary runs, with checkpoints and claims, wherever `execute` makes them. */
export function trialRunner({ configured, planner, execute, onRefusal }: RunnerOptions): Runner {
  return async (kwargs, sampleSeeds) => {
    let params: ConfiguredMethod["params"];
    try {
      params = resolveParams(configured.Method, kwargs, "The trial's settings");
    } catch (error) {
      onRefusal(error);
      return [{ loss: null, flops: 0n, seconds: 0 }];
    }
    const runs = sampleSeeds.map(planner({ ...configured, kwargs, params }));
    const reports = new Map(
      (await execute(runs.filter(({ slot }) => !slot.stored))).map((report) => [report.run, report]),
    );
    return runs.map((run) => recordOf(run.slot.stored ? { result: run.slot.stored } : (reports.get(run) as RunReport)));
  };
}
