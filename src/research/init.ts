import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type Experiment, openExperiment } from "../bench/experiments/experiment.ts";
import { loadPreset, type Override } from "../bench/presets/preset.ts";
import type { Preset } from "../bench/presets/preset-schema.ts";
import { dtypeNotice, unusedInPreset } from "../bench/presets/unused-settings.ts";
import { RULES_VERSION } from "../bench/results/rules-version.ts";
import { checkNeeds } from "../bench/runs/needs.ts";
import { loadTrainingPreset } from "../bench/tuning/held-out.ts";
import { InputError, messageOf } from "../common/errors.ts";
import { checkWritable, createFileAtomic } from "../common/files/atomic-file.ts";
import { findYaml } from "../common/files/named-file.ts";
import { hashData } from "../common/hash.ts";
import { mean } from "../common/math/sums.ts";
import { PACKAGE_ROOT } from "../common/package/root.ts";
import { Registry } from "../optimize/registry.ts";
import { hashesOf, trainingOf } from "./champion.ts";
import { freezePreset, freezeTask, hashPresetFile, mergeMethodKeys } from "./frozen.ts";
import { checkCap, PAIRS } from "./judging/duel.ts";
import { folderOf, Ledger, ledgerPath, RUN_CODE, scratchOf } from "./ledger.ts";
import { logOf, SHIPPED_RUN } from "./names.ts";
import { type Hooks, RunPool, sampleSeedsOf } from "./run-pool.ts";

export const SKILL_FILE = ".claude/skills/autoresearch/SKILL.md";
/** A run may take this many times as long as the baseline's do, and at least so many seconds. */
const TIME_LIMIT = { factor: 10, least: 120 };
const USUAL_MEGABYTES = 2048;

export interface InitOptions {
  code: string;
  goal?: string;
  preset?: string;
  overrides?: readonly Override[];
  baseline?: string;
  validation?: string;
  secondModel?: string;
  /** A training preset on which a method must do no clear harm. */
  secondPreset?: string;
  /** How the duel's task differs from the training one. */
  duelOverrides?: readonly Override[];
  pairs?: number;
  jobs?: number;
  /** The time limit of a run. */
  seconds?: number;
}

/** `random_train` gives `random_tuned_valid`, or else `random_valid`, beside it or among the named presets. */
function findValidation(reference: string): string {
  const candidates = ["_tuned_valid", "_valid"].map((ending) => reference.replace(/_train(?=(\.ya?ml)?$)/, ending));
  for (const candidate of candidates.filter((candidate) => candidate !== reference)) {
    try {
      findYaml(candidate, "configs", "preset");
      return candidate;
    } catch {}
  }
  throw new InputError(`No validation preset goes with ${reference}. Name one with --validation.`);
}

export function checkHeldOut(train: Preset, valid: Preset, whose: string): void {
  const [own, other] = [train, valid].map(({ input_spec }) => input_spec.source);
  const shared = (valid.samples ?? [0]).find((sample) => (train.samples ?? [0]).includes(sample));
  if (shared !== undefined && hashData(other) === hashData(own) && own.type !== "fixed")
    throw new InputError(`Sample ${shared} is both a training sample and one of ${whose}.`);
}

/** The training task on the validation preset's samples, with its methods as the baselines. */
function validationOf(train: Preset, valid: Preset, name: string): Preset {
  const [own, other] = [train, valid].map(({ input_spec }) => input_spec.source);
  const source = own.type === "random" && other.type === "random" ? own : other;
  const { samples, seeds, methods, method_kwargs, method_settings } = valid;
  const validation = {
    ...train,
    samples,
    seeds,
    methods,
    method_kwargs,
    ...(method_settings && { method_settings }),
    validation: true,
    input_spec: { ...train.input_spec, source },
  };
  checkHeldOut(train, validation, `${name}'s`);
  return validation;
}

/** Keys in which the validation preset differs from the training one as it was written, and that are not taken from it. */
function unusedKeys(train: Preset, valid: Preset, taken: Preset): string[] {
  const keys = [...new Set([...Object.keys(train), ...Object.keys(valid)])] as (keyof Preset)[];
  return keys.filter(
    (key) => key !== "validation" && [train, taken].every((other) => hashData([other[key]]) !== hashData([valid[key]])),
  );
}

async function findSecondModel(validation: Preset, model: string): Promise<{ model: string; hash: string }> {
  try {
    return { model, hash: (await openExperiment({ ...validation, model })).modelHash };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      `${error.message}\nThat is with the validation task on ${model}, where a champion is checked. ` +
        "--second-model names another model.",
    );
  }
}

async function openTraining(
  reference: string,
  overrides: readonly Override[] = [],
): Promise<[name: string, Experiment]> {
  const { name, preset } = loadTrainingPreset(reference, overrides);
  return [name, await openExperiment(preset)];
}

/** Freezes the task, and scores the baseline on it. Returns what the user should know. */
export async function initResearch(options: InitOptions, hooks: Hooks): Promise<{ ledger: Ledger; notices: string[] }> {
  const { code, goal = "", preset: reference = "random_train", pairs = PAIRS.usual } = options;
  if (!RUN_CODE.test(code))
    throw new InputError(`"${code}" cannot be a run code. Use up to 40 small letters, digits and "_", as in jan05.`);
  if (existsSync(ledgerPath(code))) throw new InputError(`The research run "${code}" exists already.`);
  if (code === SHIPPED_RUN)
    throw new InputError(`The methods of a run "${code}" ship with tokenbench. Choose another code.`);
  checkCap(pairs);
  if (!((options.seconds ?? 1) > 0)) throw new InputError("--run-seconds takes a number above 0.");
  const registry = new Registry();
  const baseline = registry.ownName(options.baseline ?? "gcg");
  const { overrides = [], duelOverrides = [], secondPreset } = options;
  const { name, preset } = loadTrainingPreset(reference, overrides);
  const valid = loadPreset(options.validation ?? findValidation(reference));
  const validation = validationOf(preset, valid.preset, valid.name);
  // No embedded model can stand beside an encoder.
  const secondModel = options.secondModel ?? (preset.objective || secondPreset ? undefined : "tiny-qwen");
  const experiment = await openExperiment(preset);
  const second = secondModel === undefined ? undefined : await findSecondModel(validation, secondModel);
  const secondTask = secondPreset === undefined ? undefined : await openTraining(secondPreset);
  const duelTask =
    duelOverrides.length > 0 ? await openTraining(reference, [...overrides, ...duelOverrides]) : undefined;
  const foreign = duelOverrides.find(([key]) => /^(method|sample|seed|validation|max_memory)/.test(key))?.[0];
  if (foreign)
    throw new InputError(`--duel-set changes the duel's task, and ${foreign} is no part of that. Use --set.`);
  const dueled = duelTask?.[1].preset ?? preset;

  const limits = { seconds: options.seconds ?? Infinity, megabytes: preset.max_memory ?? USUAL_MEGABYTES };
  const pool = new RunPool(limits, hooks);
  const asBadInput = (error: unknown): never => {
    hooks.signal?.throwIfAborted();
    throw error instanceof InputError ? error : new InputError(`The baseline ${baseline} failed: ${messageOf(error)}`);
  };
  const method = await pool.enter(baseline, mergeMethodKeys(preset, validation), experiment).catch(asBadInput);
  for (const [, other] of [duelTask, secondTask].filter((task) => task !== undefined)) checkNeeds(other, method);
  checkWritable(folderOf(code));
  pool.useJobs([experiment], options.jobs);
  const runs = await pool
    .score(experiment, method, sampleSeedsOf(experiment), "baseline")
    .catch(asBadInput)
    .finally(() => pool.close().then(experiment.dispose));
  const budgets = [preset, dueled, secondTask?.[1].preset ?? preset].map(({ max_flops }) => Number(max_flops));
  const longest = (mean(runs.map(({ seconds }) => seconds)) * Math.max(...budgets)) / budgets[0];
  const measured = Math.max(TIME_LIMIT.least, Math.ceil(TIME_LIMIT.factor * longest));

  rmSync(scratchOf(code), { recursive: true, force: true }); // A deleted run may have had this code.
  const ledger = Ledger.create(code, {
    type: "init",
    goal,
    preset_name: name,
    preset_file: { reference, hash: hashPresetFile(reference) },
    preset: freezePreset(preset),
    validation: { name: valid.name, preset: freezePreset(validation) },
    duel_task: duelTask && freezeTask(...duelTask),
    second_task: secondTask && freezeTask(...secondTask),
    second_model: second,
    model_hash: experiment.modelHash,
    settings_hash: hashData(experiment.settings),
    rules_version: RULES_VERSION,
    pairs,
    jobs: options.jobs,
    limits: { ...limits, seconds: options.seconds ?? measured },
    method: baseline,
    kwargs: method.kwargs,
    ...hashesOf(method, code),
    ...trainingOf(runs),
    ...pool.takeCost(),
  });
  createFileAtomic(logOf(code), `# ${code}\n\n${goal || "Lower the loss at equal FLOPs."}\n`);
  const wroteSkill =
    !existsSync(SKILL_FILE) && createFileAtomic(SKILL_FILE, readFileSync(join(PACKAGE_ROOT, SKILL_FILE)));
  const notices = [
    wroteSkill && `Wrote the skill to ${SKILL_FILE}`,
    dueled.input_spec.source.type !== "random" &&
      "warning: this preset has no new targets to draw, so a duel has only new seeds. Memorized answers show only at `finish`.",
    !(preset.blind && dueled.blind) && "warning: this preset is not blind, so a method is given its target.",
    !(second || secondTask) &&
      "warning: a champion will be checked on no other model or task. --second-model or --second-preset names one.",
    ...[...unusedInPreset(preset, "research"), ...(experiment.tasks.warnings ?? []), dtypeNotice(preset) ?? []]
      .flat()
      .map((message) => `warning: ${message}`),
    ...unusedKeys(loadPreset(reference).preset, valid.preset, validation).map(
      (key) => `warning: ${key} of ${valid.name} has no effect. The end of the search takes it from ${name}.`,
    ),
  ];
  return { ledger, notices: notices.filter((notice) => typeof notice === "string") };
}
