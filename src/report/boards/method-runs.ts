/** The rows of a board, before any statistics. */

import { groupBy } from "../../common/group-by.ts";
import { hashData } from "../../common/hash.ts";
import { type Entry, isRun } from "../results/entry.ts";
import { labelVariants, type Variant } from "../results/labels.ts";
import type { Failure, Pair, Repeat, Run } from "./board.ts";
import { byPair, lacking, pairKey } from "./pairs.ts";

/** One method with one set of settings and one source. */
export interface MethodRuns extends Variant {
  label: string;
  /** Some of its results are not the package's. */
  own: boolean;
  /** One for each pair that it has tried, by sample and then seed. */
  outcomes: (Run | Failure)[];
  repeats: Repeat[];
}

/**
 * Of several results of one run, a finished one counts, and then that of the folder and preset with the most runs: a few
 * picked runs must not replace those of a whole set. After that the user's come first, and then the order of reading.
 */
function byPrecedence(entries: readonly Entry[]): Entry[] {
  const countRuns = (source: Entry[]): number => new Set(source.map(({ outcome }) => pairKey(outcome))).size;
  return groupBy(entries, ({ own, preset }) => `${own} ${preset}`)
    .sort((a, b) => countRuns(b) - countRuns(a) || Number(b[0].own) - Number(a[0].own))
    .flat()
    .sort((a, b) => Number(isRun(b.outcome)) - Number(isRun(a.outcome)));
}

function repeatsOf([counted, ...others]: Entry[]): Repeat[] {
  const describe = ({ path, outcome }: Entry): Repeat["counted"] => ({
    path,
    loss: isRun(outcome) ? outcome.loss : null,
  });
  const { sample, seed } = counted.outcome;
  return others
    .map((other) => ({ sample, seed, counted: describe(counted), dropped: describe(other) }))
    .filter(({ counted, dropped }) => counted.loss !== dropped.loss);
}

function collect(entries: readonly Entry[]): Omit<MethodRuns, "label"> {
  const copies = groupBy(byPrecedence(entries), ({ outcome }) => pairKey(outcome)).sort(([a], [b]) =>
    byPair(a.outcome, b.outcome),
  );
  const [{ method, methodKwargs, methodHash, rulesVersion }] = entries;
  return {
    ...{ method, methodKwargs, methodHash, rulesVersion },
    preset: [...new Set(entries.map((entry) => entry.preset))].join(","),
    own: entries.some(({ own }) => own),
    outcomes: copies.map(([{ outcome }]) => outcome),
    repeats: copies.flatMap(repeatsOf),
  };
}

export function runsByMethod(entries: readonly Entry[]): MethodRuns[] {
  return groupBy(entries, ({ method }) => method).flatMap((namesakes) => {
    const variants = groupBy(namesakes, (one) => hashData([one.methodKwargs, one.methodHash, one.rulesVersion]));
    const collected = variants.map(collect);
    return labelVariants(collected).map((label, i) => ({ ...collected[i], label }));
  });
}

/** Results that record no settings may disagree on a sample's target. That of most rows with all `pairs` holds. */
export function failOtherTargets(methods: readonly MethodRuns[], pairs: readonly Pair[]): MethodRuns[] {
  const votes = methods
    .map(({ outcomes }) => outcomes.filter(isRun))
    .flatMap((runs) => (lacking(runs, pairs).length === 0 ? runs : []));
  const groups = groupBy(votes, ({ sample, target }) => `${sample} ${target}`).sort((a, b) => b.length - a.length);
  const usual = new Map(groups.reverse().map(([{ sample, target }]) => [sample, target]));
  const checked = (outcome: Run | Failure): Run | Failure =>
    isRun(outcome) && outcome.target !== (usual.get(outcome.sample) ?? outcome.target)
      ? { sample: outcome.sample, seed: outcome.seed, cause: "another target than the other runs had" }
      : outcome;
  return methods.map((method) => ({ ...method, outcomes: method.outcomes.map(checked) }));
}
