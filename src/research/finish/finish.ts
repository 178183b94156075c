/** The end of a search: the champion beside its start and its rivals, on targets that it has never met. */
import { join } from "node:path";
import type { Experiment } from "../../bench/experiments/experiment.ts";
import type { ResultSummary } from "../../bench/results/result.ts";
import { ResultStore } from "../../bench/results/store.ts";
import { planner } from "../../bench/runs/plan.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import { hashData } from "../../common/hash.ts";
import { mean } from "../../common/math/sums.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { hashMethodSource } from "../../optimize/method-files.ts";
import { estimateMean } from "../../report/statistics/bootstrap.ts";
import type { FinalBoard, Finish, PlannedBoard } from "../entries.ts";
import { openTask } from "../frozen.ts";
import { folderOf, type Ledger } from "../ledger.ts";
import { type Hooks, RunPool, sampleSeedsOf, type TrialMethod } from "../run-pool.ts";
import { disposeAll, jobsFor } from "../tasks.ts";
import { describePlan, type PlanOptions, planFinish } from "./plan.ts";

/** The limit on time was set for the search, and a failure here could not be made good. */
const TIME_FACTOR = 10;

interface Place {
  pool: RunPool;
  ledger: Ledger;
  experiment: Experiment;
  task: string;
}

/** The mean loss of each target. A baseline's runs are taken from the package's results, where those hold them. */
async function lossesOf(
  { pool, ledger, experiment, task }: Place,
  method: TrialMethod,
  isChampion: boolean,
): Promise<number[]> {
  const { name, params, file } = method;
  const configured = { name, params, sourceHash: hashMethodSource(file) };
  const store = new ResultStore(join(folderOf(ledger.code), "results"), false);
  const [plan, planShipped] = [store, new ResultStore(join(PACKAGE_ROOT, "results"), false)].map((where) =>
    planner(experiment, task, configured, where),
  );
  const pairs = sampleSeedsOf(experiment);
  const results = pool.inOrder(pairs.length, 1, async (i, signal) => {
    const [pair, planned] = [pairs[i], plan(pairs[i])];
    const stored = planned.slot.stored ?? (isChampion ? undefined : planShipped(pair).slot.stored);
    if (stored) return stored;
    const stage = `${experiment.modelName} ${i + 1}/${pairs.length}`;
    const report = await pool.run(experiment, method, pair, stage, { signal, storeAs: planned }).catch((error) => {
      pool.hooks.signal?.throwIfAborted();
      throw new Error(`${name} failed on sample ${pair.sample} of ${experiment.modelName}: ${messageOf(error)}`);
    });
    store.save(planned, report.result as ResultSummary);
    return report.result as ResultSummary;
  });
  const losses: number[] = [];
  for await (const { final_loss } of results) losses.push(final_loss as number);
  const seeds = experiment.preset.seeds.length;
  return experiment.samples.map((_, i) => mean(losses.slice(i * seeds, (i + 1) * seeds)));
}

async function boardOf(place: Place, { methods }: PlannedBoard): Promise<FinalBoard> {
  const rows: FinalBoard["rows"] = [];
  for (const [i, { method, kwargs }] of methods.entries()) {
    const losses = await lossesOf(place, await place.pool.admit(method, kwargs), i === 0);
    const differences = losses.map((loss, target) => (rows[0]?.losses ?? losses)[target] - loss);
    rows.push({ method, losses, loss: estimateMean(losses), diff: estimateMean(differences) });
  }
  return { model: place.experiment.modelName, task: place.task, rows };
}

/** The ledger's plan, if it has one. Flags may repeat that, and not change it. */
async function settlePlan(ledger: Ledger, pool: RunPool, options: PlanOptions): Promise<PlannedBoard[]> {
  const { samples, against, also, alsoModels, alsoSamples } = options;
  const isAsked = [samples, against, also, alsoModels, alsoSamples].some((given) => given !== undefined);
  if (ledger.finish && !isAsked) return ledger.plan ?? [];
  const asked = await planFinish(ledger, pool, options); // It also holds the champion to its code.
  const fixed = ledger.plan ?? (ledger.finish ? [] : asked);
  if (!isAsked || hashData(JSON.parse(JSON.stringify(asked))) === hashData(JSON.parse(JSON.stringify(fixed))))
    return fixed;
  throw new InputError(
    "The targets and rivals were fixed when `finish` began, and these flags ask for others. Give it none of them, " +
      "or compare further with `bench run`.",
  );
}

/** What `finishResearch` would run. It makes no validation run, and leaves the search open. */
export async function previewFinish(ledger: Ledger, options: PlanOptions, hooks: Hooks): Promise<string> {
  if (ledger.finish) return "The search has finished, and nothing is left to run.";
  return describePlan(await settlePlan(ledger, new RunPool(ledger.init.limits, hooks), options));
}

/** Once it has begun, the search is over. If it is interrupted, it goes on from the runs that it has stored. */
export async function finishResearch(
  ledger: Ledger,
  hooks: Hooks,
  options: PlanOptions & { jobs?: number } = {},
): Promise<Finish> {
  const { init } = ledger;
  const pool = new RunPool({ ...init.limits, seconds: TIME_FACTOR * init.limits.seconds }, hooks);
  const plan = await settlePlan(ledger, pool, options);
  if (ledger.finish) return ledger.finish;
  const experiments = await Promise.all(plan.map(openTask));
  pool.useJobs(experiments, jobsFor(init, options.jobs));
  if (!ledger.unsealed) ledger.append({ type: "unseal", plan });
  try {
    const boards: FinalBoard[] = [];
    for (const [i, planned] of plan.entries()) {
      boards.push(await boardOf({ pool, ledger, experiment: experiments[i], task: planned.name }, planned));
      await experiments[i].dispose();
    }
    const finish: Finish = { type: "finish", champion: ledger.champion.method, boards, ...pool.takeCost() };
    ledger.append(finish);
    return finish;
  } finally {
    await pool.close();
    await disposeAll(experiments);
    ledger.spend(pool.takeCost().flops);
  }
}
