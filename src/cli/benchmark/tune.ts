import { dirname } from "node:path";
import { stringify } from "yaml";
import { type Experiment, openExperiment } from "../../bench/experiments/experiment.ts";
import { printWarning } from "../../bench/presets/method-settings.ts";
import { dtypeNotice } from "../../bench/presets/unused-settings.ts";
import { type ConfiguredMethod, loadMethods, scaleMethods } from "../../bench/runs/configured-methods.ts";
import { checkNeeds } from "../../bench/runs/needs.ts";
import { planner } from "../../bench/runs/plan.ts";
import { loadTrainingPreset } from "../../bench/tuning/held-out.ts";
import { planSettings } from "../../bench/tuning/plan.ts";
import { checkOutput, writeOutput } from "../../bench/tuning/preset-file.ts";
import { trialRunner } from "../../bench/tuning/runner.ts";
import { type Limits, runsLeft, type SearchPlan, search } from "../../bench/tuning/search.ts";
import type { Kwargs } from "../../bench/tuning/space.ts";
import { Study } from "../../bench/tuning/study.ts";
import { costOf, leaderOf, meanLoss, type Trial } from "../../bench/tuning/trials.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import { checkWritable } from "../../common/files/atomic-file.ts";
import { formatDuration, formatFlops, plural, printable } from "../../common/format.ts";
import { parseYaml } from "../../common/formats/yaml.ts";
import { ownNameOf } from "../../optimize/method-kwargs.ts";
import { Registry } from "../../optimize/registry.ts";
import { wholeNumber } from "../flags/options.ts";
import { overridesOf, type TaskFlags } from "../flags/task-flags.ts";
import { warnOfBrokenMethods } from "../methods/broken-methods.ts";
import { showDownload } from "../terminal/download-progress.ts";
import { interruptSignal } from "../terminal/interrupt.ts";
import { StatusLine } from "../terminal/status-line.ts";
import { describeInterruption, findModelFor, jobsOf, localExecutor, onSlurm, warnOfUnusedKeys } from "./executors.ts";
import { SlurmExecutor } from "./slurm-executor.ts";
import { SweepProgress } from "./sweep-progress.ts";

export interface TuneFlags extends TaskFlags {
  method: string;
  trials?: string;
  runs?: string;
  fix?: string[];
  output?: string;
}

const DEFAULT_TRIALS = 20;

function limitsOf(flags: TuneFlags): Limits {
  const runs = flags.runs === undefined ? Infinity : wholeNumber("--runs", flags.runs, 1);
  if (flags.trials !== undefined) return { trials: wholeNumber("--trials", flags.trials, 1), runs };
  return { trials: runs === Infinity ? DEFAULT_TRIALS : Infinity, runs };
}

function describeCost({ trials, runs }: Limits, whole: number): string {
  if (runs < whole) throw new InputError(`--runs must be at least ${whole}, the runs of one whole trial.`);
  if (runs === Infinity) return `${plural(trials, "trial")} of up to ${plural(whole, "run")}`;
  return trials === Infinity ? plural(runs, "run") : `up to ${plural(trials, "trial")} and ${plural(runs, "run")}`;
}

/** Each is `setting`, or `setting=value` with the value in YAML. */
function parseFixes(fixes: readonly string[]): { names: string[]; values: Kwargs } {
  const parts = fixes.map((fix) => fix.split(/=(.*)/s));
  const given = parts.filter(([, value]) => value !== undefined);
  return {
    names: parts.map(([name]) => name),
    values: Object.fromEntries(given.map(([name, value]) => [name, parseYaml(value, `--fix ${name}`)])),
  };
}

function describeTrial(trial: Trial, { space, sampleSeeds }: SearchPlan): string {
  const values = space.map(({ name }) => `${name}=${JSON.stringify(trial.kwargs[name])}`).join(" ");
  const loss = trial.state === "failed" ? "" : `, mean loss ${meanLoss(trial).toFixed(3)}`;
  return `${trial.state} after ${trial.runs.length} of ${plural(sampleSeeds.length, "run")}${loss}: ${printable(values)}`;
}

interface Search {
  name: string;
  study: Study;
  plan: SearchPlan;
  limits: Limits;
  experiment: Experiment;
  configured: ConfiguredMethod;
}

/** Makes the trials that the study lacks, and returns all of them. */
async function extend(
  { name, study, plan, limits, experiment, configured }: Search,
  flags: TuneFlags,
  signal: AbortSignal,
): Promise<readonly Trial[]> {
  let trials: readonly Trial[] = study.read();
  const ended = (): number => trials.filter(({ state }) => state !== "running").length;
  const hasRoom = (): boolean => ended() < limits.trials && runsLeft(trials, limits) > 0;
  const labelOf = (trial: number): string => `[${trial}${limits.trials === Infinity ? "" : `/${limits.trials}`}]`;
  const progress = new SweepProgress(experiment.preset, plan.sampleSeeds.length, {
    parallel: (jobsOf(flags) ?? 1) > 1,
    label: () => `${labelOf(ended() + 1)} run ${(trials[ended()]?.runs.length ?? 0) + 1}/${plan.sampleSeeds.length}`,
  });
  const options = { experiment, store: study.store, flags, progress, signal };
  const executor = onSlurm(flags) ? new SlurmExecutor(options) : localExecutor(options, plan.sampleSeeds.length);
  if (hasRoom()) checkWritable(dirname(study.path));
  if (trials.length > 0) console.error(`Resuming after ${plural(costOf(trials).runs, "run")}.`);

  const runner = trialRunner({
    configured,
    planner: (variant) => planner(experiment, name, variant, study.store),
    execute: (runs) => executor.execute(runs).finally(() => signal.throwIfAborted()),
    onRefusal: (error) => progress.say(messageOf(error)),
  });
  try {
    for await (trials of search(plan, trials, limits, runner, executor.width)) {
      study.write(trials);
      const last = trials[trials.length - 1];
      if (last.state !== "running") progress.say(`${labelOf(trials.length)} ${describeTrial(last, plan)}`);
    }
    study.dropResults();
  } finally {
    progress.line.clear();
    await executor.close();
    // The trials' results are not kept, so `bench slurm status` would count these arrays' runs as missing.
    if (executor instanceof SlurmExecutor) executor.arrays.forget(executor.finished);
  }
  if (hasRoom()) progress.say("No other settings are left to try.");
  return trials;
}

/** Says how the search went, and returns the best settings. */
function conclude(trials: readonly Trial[], study: Study): Kwargs {
  const { runs, flops, seconds } = costOf(trials);
  const cost = `${plural(runs, "run")}, ${formatFlops(flops)} FLOPs and ${formatDuration(seconds)}`;
  console.error(`${plural(trials.length, "trial")} cost ${cost}. The study is in ${study.path}`);
  const leader = leaderOf(trials);
  if (!leader) throw new Error("Every trial failed. Fix the method, or move the study away to try the same again.");
  const first = trials[0].state === "complete" ? `had ${meanLoss(trials[0]).toFixed(3)}` : "failed";
  const best = `Trial ${trials.indexOf(leader) + 1} is the best, with a mean loss of ${meanLoss(leader).toFixed(3)}.`;
  console.error(`${best} The starting settings ${first}.`);
  return leader.kwargs;
}

export async function tune(reference: string, flags: TuneFlags): Promise<void> {
  const limits = limitsOf(flags);
  jobsOf(flags);
  const { name, path, preset } = loadTrainingPreset(reference, overridesOf(flags));
  const [asked, ...others] = preset.methods ?? [];
  if (others.length > 0) throw new InputError("--method takes one name here. Tune one method at a time.");

  const fixes = parseFixes(flags.fix ?? []);
  const registry = new Registry(flags.methodsDir);
  const outline = registry.outline(await registry.get(asked));
  const method = outline.name;
  const given = { ...preset.method_kwargs[method], ...fixes.values };
  const method_kwargs = { ...preset.method_kwargs, [method]: given };
  const [unscaled] = await loadMethods({ ...preset, method_kwargs }, registry);
  warnOfBrokenMethods(registry);
  warnOfUnusedKeys(preset, flags);
  const notice = dtypeNotice(preset);
  if (notice) console.error(notice);
  const fixed = fixes.names.map((key) => ownNameOf(key, outline));
  const early = planSettings(unscaled, unscaled.kwargs, fixed); // Its errors come before any download.
  const output = flags.output === undefined ? undefined : { path: flags.output, template: path, method };
  if (output) checkOutput(output, early.start);

  const signal = interruptSignal();
  let experiment: Experiment | undefined;
  try {
    const line = new StatusLine();
    experiment = await findModelFor(flags, preset, { signal, onProgress: showDownload(line) })
      .then((found) => openExperiment(preset, found))
      .finally(() => line.clear());
    const [configured] = await scaleMethods(experiment, [unscaled], registry, printWarning, {
      ...preset,
      method_kwargs,
    });
    checkNeeds(experiment, configured);
    const { samples, modelName, tasks } = experiment;
    for (const warning of tasks.warnings ?? []) printWarning(warning);
    const sampleSeeds = preset.seeds.flatMap((seed) => samples.map((sample) => ({ sample, seed })));
    const plan = { ...planSettings(unscaled, configured.kwargs, fixed), sampleSeeds };
    const cost = `${describeCost(limits, sampleSeeds.length)} of ${formatFlops(preset.max_flops)} FLOPs`;
    console.error(`Tuning ${method} on ${name} and ${modelName}: ${cost}.`);

    const study = new Study(flags.resultsDir, name, experiment, configured, plan);
    const best = conclude(await extend({ name, study, plan, limits, experiment, configured }, flags, signal), study);
    process.stdout.write(stringify({ method_kwargs: { [method]: best } }));
    if (!output) return;
    const unused = writeOutput(output, best);
    console.error(`The settings are in ${output.path}`);
    if (unused.length > 0)
      console.error(`warning: it also sets ${unused.join(", ")}, which the search left at the default.`);
  } catch (error) {
    if (!signal.aborted) throw error;
    console.error(describeInterruption(flags));
  } finally {
    await experiment?.dispose();
  }
}
