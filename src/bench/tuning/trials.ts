/** How trials compare. Every trial takes the samples and seeds in one order, so its first n runs match another's. */
import type { Kwargs } from "./space.ts";

/** A trial that is behind the leader goes on only while fewer than this share of its rivals are ahead of it. */
const KEPT_SHARE = 1 / 5;

export interface RunRecord {
  /** The final loss. Null if the run failed. */
  loss: number | null;
  flops: bigint;
  seconds: number;
}

export interface Trial {
  kwargs: Kwargs;
  state: "running" | "complete" | "dropped" | "failed";
  runs: RunRecord[];
  /** Runs that were made alongside the one that ended the trial. */
  surplus?: RunRecord[];
}

/** The mean loss of the first `count` runs. */
export function meanLoss({ runs }: Trial, count: number = runs.length): number {
  return runs.slice(0, count).reduce((sum, { loss }) => sum + (loss ?? Infinity), 0) / count;
}

/** The complete trial with the lowest mean loss, and the earliest of equals. */
export function leaderOf(trials: readonly Trial[]): Trial | undefined {
  return trials.filter(({ state }) => state === "complete").sort((a, b) => meanLoss(a) - meanLoss(b))[0];
}

/** How far a trial is behind the leader on the runs that it made. This puts dropped and complete trials on one scale. */
export function deficit(trial: Trial, leader: Trial | undefined): number {
  return leader && trial.state !== "failed" ? meanLoss(trial) - meanLoss(leader, trial.runs.length) : Infinity;
}

/** Its rivals are the earlier trials that got as far, as in successive halving (Li et al. 2020, arXiv:1810.05934). */
export function isBehind(trial: Trial, earlier: readonly Trial[]): boolean {
  const leader = leaderOf(earlier);
  if (!leader || deficit(trial, leader) <= 0) return false;
  const count = trial.runs.length;
  const rivals = earlier.filter(({ state, runs }) => state !== "failed" && runs.length >= count);
  return rivals.filter((rival) => meanLoss(rival, count) <= meanLoss(trial)).length >= KEPT_SHARE * rivals.length;
}

export function costOf(trials: readonly Trial[]): { runs: number; flops: bigint; seconds: number } {
  const runs = trials.flatMap((trial) => [...trial.runs, ...(trial.surplus ?? [])]);
  return {
    runs: runs.length,
    flops: runs.reduce((sum, { flops }) => sum + flops, 0n),
    seconds: Number(runs.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3)),
  };
}
