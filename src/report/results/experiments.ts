/** Sorts entries into the sets that may be compared, by what they record and never by their folder. */
import { formatFlops } from "../../common/format.ts";
import { groupBy } from "../../common/group-by.ts";
import { hashData } from "../../common/hash.ts";
import type { Board } from "../boards/board.ts";
import type { Entry } from "./entry.ts";
import { inferBudgets, type LastStep } from "./infer-budget.ts";
import { describeDifferences } from "./labels.ts";

export interface ExperimentResults
  extends Pick<Board, "title" | "preset" | "model" | "modelHash" | "maxFlops" | "budgetInferred" | "settings"> {
  entries: Entry[];
}

/** Entries of equal settings have one recorded budget, or none. */
function splitByBudget(entries: Entry[]): { maxFlops: number; entries: Entry[] }[] {
  const [{ budget }] = entries;
  if (typeof budget === "number") return [{ maxFlops: budget, entries }];
  const budgets = inferBudgets(entries.map((entry) => entry.budget as LastStep));
  return groupBy(entries.keys(), (i) => budgets[i]).map((indices) => ({
    maxFlops: budgets[indices[0]],
    entries: indices.map((i) => entries[i]),
  }));
}

function withUniqueTitles(namesakes: ExperimentResults[]): ExperimentResults[] {
  if (namesakes.length === 1) return namesakes;
  const differences = describeDifferences(
    namesakes.map(({ settings, maxFlops, modelHash }) => ({
      ...settings,
      max_flops: maxFlops,
      model_hash: modelHash?.slice(0, 8),
    })),
  );
  return namesakes.map((experiment, i) => ({ ...experiment, title: `${experiment.title} (${differences[i]})` }));
}

/** `joinPresets` lets presets of equal settings share a board. */
export function groupExperiments(entries: Entry[], joinPresets: boolean, atFlops?: number): ExperimentResults[] {
  const experiments = groupBy(entries, ({ preset, model, modelHash, settings }) =>
    hashData([joinPresets ? "" : preset, modelHash ?? model, settings]),
  )
    .flatMap(splitByBudget)
    .map(({ maxFlops, entries }): ExperimentResults => {
      const [{ model, modelHash, settings, budget }] = entries;
      const preset = [...new Set(entries.map((entry) => entry.preset))].join(",");
      const title = `${preset} on ${model}${atFlops ? ", compared" : ""} at ${formatFlops(atFlops ?? maxFlops)} FLOPs`;
      const budgetInferred = typeof budget !== "number";
      return { title, preset, model, modelHash, maxFlops, budgetInferred, settings, entries };
    });
  return groupBy(experiments, ({ title }) => title)
    .flatMap(withUniqueTitles)
    .sort((a, b) => (a.title < b.title ? -1 : 1));
}
