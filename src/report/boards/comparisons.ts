/** Rows against each other. */

import { groupBy } from "../../common/group-by.ts";
import { mean } from "../../common/math/sums.ts";
import { estimateMean } from "../statistics/bootstrap.ts";
import { moreTargets } from "../statistics/power.ts";
import { holm, pairedTTest } from "../statistics/t-test.ts";
import type { Difference, Row, Run } from "./board.ts";
import { pairKey } from "./pairs.ts";
import { LEVEL } from "./wording.ts";

/** A figure for each target: its mean over the seeds. Targets are the independent draws, and seeds are not. */
export function perTarget(runs: readonly Run[], figure: (run: Run, index: number) => number): number[] {
  return groupBy(runs.keys(), (i) => runs[i].draw ?? runs[i].sample).map((seeds) =>
    mean(seeds.map((i) => figure(runs[i], i))),
  );
}

/** For each target that the row has. The baseline has them all. */
function differencesFrom(baseline: Row, { runs }: Row): number[] {
  const losses = new Map(baseline.runs.map((run) => [pairKey(run), run.loss]));
  return perTarget(runs, (run) => run.loss - (losses.get(pairKey(run)) as number));
}

/** A row without a rank gets no test, since its runs may be the lucky ones. */
export function untestedDifference(row: Row, baseline: Row): Difference | null {
  return row.runs.length > 0 ? { ...estimateMean(differencesFrom(baseline, row)), p: null, pHolm: null } : null;
}

export function addDifferences(ranked: Row[], baseline: Row): void {
  const others = ranked.filter((row) => row !== baseline);
  const differences = others.map((row) => differencesFrom(baseline, row));
  const pValues = differences.map(pairedTTest);
  const adjusted = pValues.every((p) => p !== null) ? holm(pValues) : [];
  // Holm's correction asks this of the next comparison to be settled.
  const alpha = LEVEL / adjusted.filter((p) => p >= LEVEL).length;
  for (const [i, row] of others.entries()) {
    const pHolm = adjusted[i] ?? null;
    row.moreTargets = pHolm !== null && pHolm >= LEVEL ? moreTargets(differences[i], alpha) : null;
    row.difference = { ...estimateMean(differences[i]), p: pValues[i], pHolm };
  }
}

/**
 * Tests each row against all the others, with Holm's correction over that row's tests. So two rows have two corrected p
 * values, and both must pass. Against the baseline only its own counts, which is the one that the board shows.
 */
export function addTies(ranked: Row[], baseline: Row): void {
  const losses = ranked.map(({ runs }) => perTarget(runs, ({ loss }) => loss)); // [row, target]
  if (ranked.length < 2 || losses[0].length < 2) return;
  const test = (i: number, j: number): number => pairedTTest(losses[i].map((loss, t) => loss - losses[j][t])) ?? 1;
  const pValues = ranked.map((_, i) => ranked.slice(0, i).map((_, j) => test(i, j))); // [row, better row]
  const othersOf = (i: number): number[] => [...ranked.keys()].filter((j) => j !== i);
  const adjusted = ranked.map((_, i) =>
    holm(othersOf(i).map((j) => pValues[Math.max(i, j)][Math.min(i, j)])).toSpliced(i, 0, 1),
  ); // [row, row]
  const doubts = (i: number, j: number): boolean => ranked[j] !== baseline && adjusted[i][j] >= LEVEL;
  for (const [i, row] of ranked.entries()) {
    const tied = othersOf(i).filter((j) => doubts(i, j) || doubts(j, i));
    const above = tied.filter((j) => j < i).length;
    row.ties = { rows: tied, best: i + 1 - above, worst: i + 1 + tied.length - above };
  }
}
