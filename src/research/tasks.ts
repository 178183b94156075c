/** The tasks of a search besides the training one: the duel's, the second one, and those of smoke runs. */
import { type Experiment, openExperiment, priceOfCandidate } from "../bench/experiments/experiment.ts";
import { presetSchema } from "../bench/presets/preset-schema.ts";
import { usableCores } from "../common/processes/machine.ts";
import type { Init } from "./entries.ts";
import { changedError, openFrozen, openTask } from "./frozen.ts";
import { PAIRS } from "./judging/duel.ts";
import { sampleSeedsOf } from "./run-pool.ts";

const SMOKE_SHARE = 20n;
/** A twentieth of `random_train`. */
const TINY_SMOKE = { model: "tiny-lm", max_flops: 2.5e10, blind: true, input_spec: { source: { type: "random" } } };

export interface SearchTasks {
  training: Experiment;
  duel: Experiment;
  /** Where a method must do no clear harm. */
  second?: { name: string; experiment: Experiment };
  all: Experiment[];
}

export function withBudget(experiment: Experiment, flops: bigint): Experiment {
  const least = priceOfCandidate(experiment);
  const max_flops = flops > least ? flops : least;
  return {
    ...experiment,
    preset: { ...experiment.preset, max_flops },
    settings: { ...experiment.settings, max_flops },
  };
}

export const briefly = (experiment: Experiment): Experiment =>
  withBudget(experiment, experiment.preset.max_flops / SMOKE_SHARE + 1n);

/** A run on tiny-lm has its own task for that. */
export async function openSmoke(training: Experiment): Promise<Experiment> {
  return training.modelName === TINY_SMOKE.model ? briefly(training) : openExperiment(presetSchema.parse(TINY_SMOKE));
}

/** The same task on another model. One of under half the size gets the budget for as many candidates as the first. */
export async function onModel(first: Experiment, model: string): Promise<Experiment> {
  const experiment = await openExperiment({ ...first.preset, model });
  const [own, other] = [first, experiment].map(priceOfCandidate);
  return 2n * other < own ? withBudget(experiment, (first.preset.max_flops * other) / own) : experiment;
}

export async function onSecondModel(
  first: Experiment,
  { model, hash }: { model: string; hash: string },
): Promise<Experiment> {
  const experiment = await onModel(first, model);
  if (experiment.modelHash !== hash) throw changedError("The second model");
  return experiment;
}

async function openSecond({ second_task, second_model }: Init, training: Experiment): Promise<SearchTasks["second"]> {
  if (second_task) return { name: second_task.name, experiment: await openTask(second_task) };
  if (!second_model || second_model.hash === training.modelHash) return undefined;
  const experiment = await onSecondModel(training, second_model);
  return { name: experiment.modelName, experiment };
}

/** Reads no weights. */
export async function openSearchTasks(init: Init): Promise<SearchTasks> {
  const training = await openFrozen(init);
  const duel = init.duel_task ? await openTask(init.duel_task) : training;
  const second = await openSecond(init, training);
  return { training, duel, second, all: [...new Set([training, duel, second?.experiment ?? training])] };
}

/** The most FLOPs that a trial can take, but for the runs that further jobs have started when a stage ends. */
export function costliestTrial({ training, duel, second }: SearchTasks, cap: number): bigint {
  const runs = (experiment: Experiment | undefined, count: number): bigint =>
    (experiment?.preset.max_flops ?? 0n) * BigInt(count);
  const smoke = training.modelName === TINY_SMOKE.model ? runs(briefly(training), 1) : BigInt(TINY_SMOKE.max_flops);
  const checked = runs(second?.experiment, 1 + 2 * Math.min(cap, PAIRS.secondTask));
  return smoke + runs(training, sampleSeedsOf(training).length) + runs(duel, 2 * cap) + checked;
}

export async function disposeAll(experiments: readonly Experiment[]): Promise<void> {
  for (const experiment of experiments) await experiment.dispose();
}

/** `--jobs`, or else what `init` was given, as far as this machine has the cores. */
export const jobsFor = (init: Init, given: number | undefined): number =>
  given ?? Math.min(init.jobs ?? 1, usableCores());
