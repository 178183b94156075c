/** What a sweep will cost, in words. */

import type { Experiment } from "../../bench/experiments/experiment.ts";
import type { Preset } from "../../bench/presets/preset-schema.ts";
import { estimateMethod, estimateRoughly, measureRate, type RunEstimate } from "../../bench/runs/estimate.ts";
import type { PlannedRun } from "../../bench/runs/plan.ts";
import { formatDuration, formatFlops, plural } from "../../common/format.ts";
import { StatusLine } from "../terminal/status-line.ts";

/** Needs no model and no device. */
export function describeCost({ max_flops, num_steps, max_time }: Preset, runs: number): string {
  const flops = runs * Number(max_flops);
  return `Cost: ${num_steps || max_time ? "at most " : ""}${formatFlops(flops)} FLOPs, in ${plural(runs, "run")}.`;
}

export type Estimates = ReadonlyMap<string, RunEstimate>;

/** By method. `timeEach` runs the start of each method, and otherwise one rough figure stands for them all. */
export async function estimateMethods(
  experiment: Experiment,
  pending: readonly PlannedRun[],
  timeEach: boolean,
  signal: AbortSignal,
): Promise<Estimates> {
  const runs = [...new Map(pending.map((run) => [run.method, run])).values()];
  const rate = await measureRate(experiment, signal);
  const rough = timeEach ? undefined : estimateRoughly(experiment.preset, rate);
  const [estimates, line] = [new Map<string, RunEstimate>(), new StatusLine()];
  try {
    for (const run of runs) {
      if (!rough && runs.length > 1) line.update("Timing the methods", estimates.size / runs.length, run.method);
      estimates.set(run.method, rough ?? (await estimateMethod(experiment, run, rate, signal)));
    }
  } finally {
    line.clear();
  }
  return estimates;
}

/** `width` runs are made at once, and each gets one `sharers`-th of what the pace was measured on. */
export interface Sharing {
  width: number;
  sharers: number;
}

function secondsOf(estimate: RunEstimate | undefined, { max_time }: Preset, sharers: number): number | null {
  if (!estimate || "failure" in estimate || estimate.seconds === null) return null;
  return Math.min(sharers * estimate.seconds, max_time ?? Infinity);
}

/** A workload's runs that are not done yet, with the estimate for each of their methods. */
export interface Timed {
  preset: Preset;
  pending: readonly PlannedRun[];
  estimates: Estimates;
}

/** The time of one run of the method, and the limit that ends it. */
export function paceOf({ preset, estimates }: Timed, method: string, sharers: number): string[] {
  const estimate = estimates.get(method);
  const seconds = secondsOf(estimate, preset, sharers);
  if (seconds === null || !estimate || "failure" in estimate) return ["-", "-"];
  return [seconds < 10 ? `${seconds.toFixed(1)}s` : formatDuration(seconds), estimate.limit];
}

/** A run remembers its losses, which its first steps cannot show. In one this long, that may save most of the time. */
const LONG_RUN_SECONDS = 600;

export function describeDuration(timed: readonly Timed[], { width, sharers }: Sharing): string {
  const all = timed.flatMap(({ preset, pending, estimates }) =>
    pending.map(({ method }) => secondsOf(estimates.get(method), preset, sharers)),
  );
  const each = all.filter((seconds) => seconds !== null);
  const estimates = timed.flatMap((workload) => [...workload.estimates]);
  const failures = estimates.flatMap(([method, estimate]) =>
    "failure" in estimate ? `${method} could not be timed: ${estimate.failure}` : [],
  );
  if (each.length === 0) return ["Estimated time: unknown.", ...failures].join("\n");
  const ends = new Array<number>(width).fill(0);
  for (const seconds of each) ends[ends.indexOf(Math.min(...ends))] += seconds;
  const rough = estimates.filter(([, estimate]) => "rough" in estimate).length;
  const isBound = rough > 0 && timed.some(({ preset }) => preset.num_steps);
  const time = `${isBound ? "at most" : "about"} ${formatDuration(Math.max(...ends))}`;
  const basis = rough < estimates.length ? "each method's pace" : "the pace of plain batches";
  const untimed = each.length < all.length ? `, without ${plural(all.length - each.length, "run")}` : "";
  const sooner = isBound
    ? " num_steps may end the runs far sooner, which --dry-run takes into account."
    : each.some((seconds) => seconds > LONG_RUN_SECONDS)
      ? " Runs that come back to the same candidates, as GCG's often do, can end many times sooner."
      : "";
  return [`Estimated time: ${time} on this machine, at ${basis} just now${untimed}.${sooner}`, ...failures].join("\n");
}
