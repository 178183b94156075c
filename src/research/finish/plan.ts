/** What `finish` will run. The ledger holds it before the first run, so nobody can add targets until a gain shows. */
import { type Experiment, openExperiment } from "../../bench/experiments/experiment.ts";
import { loadPreset } from "../../bench/presets/preset.ts";
import { checkNeeds, leaveOutUnable } from "../../bench/runs/needs.ts";
import { InputError } from "../../common/errors.ts";
import { formatFlops, formatTable, plural } from "../../common/format.ts";
import { hashData } from "../../common/hash.ts";
import { Registry } from "../../optimize/registry.ts";
import { admitChampion } from "../champion.ts";
import type { PlannedBoard } from "../entries.ts";
import { freezeTask, methodKeysOf, openFrozen, thawPreset } from "../frozen.ts";
import { checkHeldOut } from "../init.ts";
import type { Ledger } from "../ledger.ts";
import type { RunPool, TrialMethod } from "../run-pool.ts";
import { onModel, onSecondModel } from "../tasks.ts";

export interface PlanOptions {
  /** The validation samples, in place of the preset's. */
  samples?: number[];
  /** The rivals, in place of the validation preset's methods. */
  against?: string[];
  /** Further presets, and further models for the validation task, where the champion meets its start. */
  also?: string[];
  alsoModels?: string[];
  /** The samples of every board but the first, in place of their presets'. */
  alsoSamples?: number[];
}

type Task = { name: string; experiment: Experiment; hasRivals: boolean };

async function tasksOf(
  { init }: Ledger,
  { samples, also = [], alsoModels = [], alsoSamples }: PlanOptions,
): Promise<Task[]> {
  const { name } = init.validation;
  const preset = thawPreset(init.validation.preset);
  const [main, base] = await Promise.all(
    [samples, alsoSamples].map((given) => {
      const chosen = { ...preset, samples: given ?? preset.samples };
      checkHeldOut(thawPreset(init.preset), chosen, "the validation samples");
      return openExperiment(chosen);
    }),
  );
  const tasks = [{ name, experiment: main, hasRivals: true }];
  if (init.second_model)
    tasks.push({ name, experiment: await onSecondModel(base, init.second_model), hasRivals: true });
  for (const model of alsoModels) tasks.push({ name, experiment: await onModel(base, model), hasRivals: false });
  for (const reference of also) {
    const loaded = loadPreset(reference, alsoSamples ? [["samples", alsoSamples]] : []);
    tasks.push({ name: loaded.name, experiment: await openExperiment(loaded.preset), hasRivals: false });
  }
  if (alsoSamples && tasks.length === 1) throw new InputError("--also-sample needs --also or --also-model.");
  return tasks;
}

/** The caller holds the ledger. */
export async function planFinish(ledger: Ledger, pool: RunPool, options: PlanOptions): Promise<PlannedBoard[]> {
  const { init } = ledger;
  const training = await openFrozen(init);
  const champion = await admitChampion(pool, ledger, training).finally(training.dispose);
  const start = await pool.admit(init.method, init.kwargs);
  const [keys, validation, registry] = [methodKeysOf(init), thawPreset(init.validation.preset), new Registry()];
  const rivalKeys = { ...keys, method_kwargs: validation.method_kwargs };
  const rivals = (options.against ?? validation.methods ?? []).map((name) => registry.ownName(name));

  const plan: PlannedBoard[] = [];
  for (const { name, experiment, hasRivals } of await tasksOf(ledger, options)) {
    const field = [await pool.refit(champion, keys, experiment)];
    checkNeeds(experiment, field[0]);
    const others: TrialMethod[] = [];
    for (const rival of hasRivals ? rivals : []) others.push(await pool.enter(rival, rivalKeys, experiment));
    if (options.against && plan.length === 0) for (const rival of others) checkNeeds(experiment, rival);
    others.push(await pool.refit(start, keys, experiment));
    // The preset's list is frozen, so to refuse a baseline would leave the run with no way to end.
    for (const other of leaveOutUnable(experiment, others)) {
      const isSame = ({ name, params }: TrialMethod): boolean =>
        name === other.name && hashData(params) === hashData(other.params);
      if (!field.some(isSame)) field.push(other);
    }
    plan.push({
      ...freezeTask(name, experiment),
      methods: field.map(({ name, kwargs }) => ({ method: name, kwargs })),
    });
    await experiment.dispose();
  }
  return plan;
}

export function describePlan(plan: readonly PlannedBoard[]): string {
  const boards = plan.map(({ name, preset: frozen, methods }) => {
    const { model, samples = [0], seeds, max_flops } = thawPreset(frozen);
    const runs = samples.length * seeds.length * methods.length;
    const cells = [name, [model].flat().join(" and "), String(samples.length), String(runs), formatFlops(max_flops)];
    return { runs, cells: [...cells, methods.map(({ method }) => method).join(", ")] };
  });
  const table = formatTable(
    ["task", "model", "targets", "runs", "FLOPs a run", "methods"],
    boards.map(({ cells }) => cells),
  );
  return `${table}\nThat is ${plural(
    boards.reduce((sum, { runs }) => sum + runs, 0),
    "run",
  )}, less those that are stored already.`;
}
