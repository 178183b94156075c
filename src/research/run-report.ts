/** What a search keeps of a run: little enough to save, and to tell an agent. */
import type { ResultSummary } from "../bench/results/result.ts";
import type { Finished } from "../bench/runner/job.ts";
import { mean } from "../common/math/sums.ts";
import type { TracePoint } from "../optimize/trace.ts";

/** The shares of the budget at which a run is looked at. */
export const SHARES = [0.05, 0.1, 0.25, 0.5, 0.75, 1];
const MAX_KEY = 40;

/** A value at each of the shares. It is null where there was none yet. */
export type Series = (number | null)[];

export interface Curves {
  steps: number;
  /** The best loss so far. */
  curve: Series;
  /** The latest of each value that the method logs. */
  logged: Record<string, Series>;
}

export interface RunReport extends Curves {
  /** The final loss, to the digits that float32 has. */
  loss: number;
  /** The best tokens, as text. */
  string: string;
  seconds: number;
  /** Whether some step gave a lower loss than the harness measured. */
  understated: boolean;
  /** The whole result, if it was asked for. */
  result?: ResultSummary;
}

export function curvesOf(trace: readonly TracePoint[], initialLoss: number, budget: bigint): Omit<Curves, "steps"> {
  const parts = SHARES.map((share) => trace.filter(({ flops }) => Number(flops) <= share * Number(budget)));
  const latest = (key: string): Series =>
    parts.map((part) => part.findLast(({ metrics }) => Number.isFinite(metrics.get(key)))?.metrics.get(key) ?? null);
  const keys = new Set(trace.flatMap(({ metrics }) => [...metrics.keys()]));
  return {
    curve: parts.map((part) => part.at(-1)?.bestLoss ?? initialLoss),
    logged: Object.fromEntries([...keys].map((key) => [key.slice(0, MAX_KEY), latest(key)])),
  };
}

export function reportOf({ result, trace, understated }: Finished, budget: bigint): RunReport {
  const { final_loss, initial_loss, best_string, num_steps: steps, total_wall_time: seconds } = result;
  if (final_loss === null || !Number.isFinite(final_loss)) throw new Error("A run ended with no final loss.");
  const figures = { loss: final_loss, string: String(best_string), steps, seconds, understated };
  return { ...figures, ...curvesOf(trace, initial_loss, budget) };
}

function meanSeries(all: readonly Series[]): Series {
  return SHARES.map((_, at) => {
    const centre = mean(all.flatMap((series) => series[at] ?? []));
    return Number.isFinite(centre) ? Number(centre.toPrecision(4)) : null;
  });
}

export function meanCurves(runs: readonly Curves[]): Curves {
  const keys = new Set(runs.flatMap(({ logged }) => Object.keys(logged)));
  const logs = runs.map(({ logged }) => new Map(Object.entries(logged)));
  return {
    steps: Math.round(mean(runs.map(({ steps }) => steps))),
    curve: meanSeries(runs.map(({ curve }) => curve)),
    logged: Object.fromEntries([...keys].map((key) => [key, meanSeries(logs.map((log) => log.get(key) ?? []))])),
  };
}
