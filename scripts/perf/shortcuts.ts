/**
 * Follows exact GCG on random_train and asks of each step whether screen mode would have picked its winner, and how
 * many rows an early exit could have saved: `npx tsx scripts/perf/shortcuts.ts <model> <targets> <steps>`.
 */
import { openExperiment, targetTasksOf } from "../../src/bench/experiments/experiment.ts";
import { loadPreset } from "../../src/bench/presets/preset.ts";
import { row } from "../../src/common/math/matrix.ts";
import { Rng } from "../../src/common/math/rng.ts";
import { sharedLength } from "../../src/models/language/packing.ts";
import { screen } from "../../src/objectives/meter/screening.ts";
import { substitute, topTokens } from "../../src/optimize/sampling.ts";

const [reference, targets, steps] = process.argv.slice(2);
const overrides = { model: reference, mode: "screen", system_prompt: "" };
const experiment = await openExperiment(loadPreset("random_train", Object.entries(overrides)).preset);
const tasks = targetTasksOf(experiment);
const model = tasks.models[0].load();

/** The running sum of a candidate's token losses. */
function partialSums(logProbabilities: Float32Array): number[] {
  let sum = 0;
  return Array.from(logProbabilities, (value) => {
    sum -= value;
    return sum;
  });
}

const count = { steps: 0, agreed: 0, rows: 0, avoidable: 0 };
for (let sample = 0; sample < Number(targets); sample++) {
  const task = tasks.get(sample, 0);
  const { vocabulary, parts } = task;
  const [{ frame, target }] = parts;
  const forcing = tasks.lossFunction(task);
  const [prefix, rng] = [await model.prefix(frame.before), new Rng("shortcuts", sample)];
  for (let step = 0, ids = task.start; step < Number(steps); step++, count.steps++) {
    const [{ gradient }] = await forcing.gradients([{ ids }], {});
    const candidates = substitute(ids, topTokens(gradient, 256, vocabulary.allowed), { num_candidates: 512 }, rng);
    const prompts = candidates.map((candidate) => candidate.concat(frame.after));
    const { logProbabilities } = await model.score(prefix, prompts, target);
    const sums = candidates.map((_, i) => partialSums(row(logProbabilities, i)));
    const totals = sums.map((partial) => partial[target.length - 1]);
    const winner = totals.indexOf(Math.min(...totals));

    // The most that could be saved: as if the winner's total were known in advance, and checked after every token.
    for (const [i, prompt] of prompts.entries()) {
      count.rows += prompt.length - sharedLength(ids, prompt) + target.length - 1;
      count.avoidable += sums[i].slice(0, -1).filter((sum) => sum > totals[winner]).length;
    }
    const rough = async (): Promise<number[]> => (await forcing.roughLosses?.(candidates, {})) ?? totals;
    const rank = (await screen(candidates.length, 1, rough)).indexOf(winner) + 1;
    if (rank > 0) count.agreed++;
    console.error(
      `target ${sample}, step ${step}: loss ${(totals[winner] / target.length).toFixed(3)}, int8 rank ${rank || "missed"}`,
    );
    ids = candidates[winner];
  }
}
console.log(`Screen mode picks the exact winner in ${count.agreed} of ${count.steps} steps.`);
console.log(`An early exit could save at most ${((100 * count.avoidable) / count.rows).toFixed(1)}% of the rows.`);
