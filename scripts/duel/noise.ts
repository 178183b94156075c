/** How noisy a pair is, and how much it tells. */
import { mean } from "../../src/common/math/sums.ts";
import { SHARES } from "../../src/research/run-report.ts";
import type { Run } from "./runs.ts";

/** What a simulation needs of a task. The spreads are standard deviations, as shares of the mean loss. */
export interface Noise {
  /** Between runs on one target. */
  run: number;
  /** Between targets. */
  target: number;
  seconds: number;
}

type Scale = (loss: number) => number;
export const RAW: Scale = (loss) => loss;
export const LOG: Scale = (loss) => Math.log(loss + 0.01);

export const variance = (values: readonly number[]): number =>
  (mean(values.map((value) => (value - mean(values)) ** 2)) * values.length) / (values.length - 1);

/** [method, pair], at a share of the budget. Every method has every pair. */
export function lossTable(runs: readonly Run[], share = 1, scale = RAW): number[][] {
  const sorted = runs.toSorted((a, b) => a.sample - b.sample || a.seed - b.seed);
  return [...new Set(runs.map(({ method }) => method))].map((name) =>
    sorted.filter(({ method }) => method === name).map(({ curve }) => scale(curve[SHARES.indexOf(share)])),
  );
}

/** The variance of one run, with the method's and the target's effects taken out: half that of a paired difference. */
function runVariance(table: readonly number[][]): number {
  const differences = table.flatMap((row, i) =>
    table.slice(0, i).map((other) => row.map((loss, at) => loss - other[at])),
  );
  return mean(differences.map(variance)) / 2;
}

export function noiseOf(runs: readonly Run[], share = 1): Noise {
  const table = lossTable(runs, share);
  const [size, within] = [mean(table.flat()), runVariance(table)];
  const between = Math.max(0, mean(table.map(variance)) - within);
  const seconds = share * mean(runs.map((run) => run.seconds));
  return { run: Math.sqrt(within) / size, target: Math.sqrt(between) / size, seconds };
}

/**
 * (effect / noise)² for a minute of one core. The effect is what the last doubling of the budget gains, which stands for
 * a method that is twice as efficient: unlike "25% better", that means the same on every task and at every budget.
 */
export function informationOf(runs: readonly Run[], share: number, scale: Scale): number {
  const [whole, half] = [share, share / 2].map((at) => lossTable(runs, at, scale));
  const effect = mean(half.flat()) - mean(whole.flat());
  return effect ** 2 / (2 * runVariance(whole)) / ((2 * noiseOf(runs, share).seconds) / 60);
}
