import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { openExperiment } from "../bench/experiment.ts";
import { loadPreset, type Override } from "../bench/preset.ts";
import type { Preset } from "../bench/preset-schema.ts";
import { loadTrainingPreset } from "../bench/tuning/held-out.ts";
import { checkWritable, createFileAtomic } from "../common/atomic-file.ts";
import { InputError, messageOf } from "../common/errors.ts";
import { hashData } from "../common/hash.ts";
import { findYaml } from "../common/named-file.ts";
import { PACKAGE_ROOT } from "../common/package-root.ts";
import { Arena, type Hooks, pairsOf } from "./arena.ts";
import { PAIRS } from "./duel.ts";
import { freezePreset, hashHarness, hashPresetFile } from "./frozen.ts";
import { folderOf, Ledger, ledgerPath, RUN_CODE } from "./ledger.ts";
import { logOf, SHIPPED_RUN } from "./names.ts";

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
  pairs?: number;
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

/** The training task on the validation preset's samples, with its methods as the baselines. */
function validationOf(train: Preset, valid: Preset, name: string): Preset {
  const [own, other] = [train, valid].map(({ input_spec }) => input_spec.source);
  const source = own.type === "random" && other.type === "random" ? own : other;
  const shared = (valid.samples ?? [0]).find((sample) => (train.samples ?? [0]).includes(sample));
  if (shared !== undefined && hashData(source) === hashData(own) && own.type !== "fixed")
    throw new InputError(`Sample ${shared} is both a training sample and one of ${name}'s.`);
  const { samples, seeds, methods, method_kwargs } = valid;
  return {
    ...train,
    samples,
    seeds,
    methods,
    method_kwargs,
    validation: true,
    input_spec: { ...train.input_spec, source },
  };
}

/** Freezes the task, and scores the baseline on it. Returns what the user should know. */
export async function initResearch(options: InitOptions, hooks: Hooks): Promise<{ ledger: Ledger; notices: string[] }> {
  const { code, goal = "", preset: reference = "random_train", baseline = "gcg", pairs = PAIRS.usual } = options;
  if (!RUN_CODE.test(code))
    throw new InputError(`"${code}" cannot be a run code. Use up to 40 small letters, digits and "_", as in jan05.`);
  if (existsSync(ledgerPath(code))) throw new InputError(`The research run "${code}" exists already.`);
  if (code === SHIPPED_RUN)
    throw new InputError(`The methods of a run "${code}" ship with tokenbench. Choose another code.`);
  if (!(Number.isInteger(pairs) && pairs >= PAIRS.least && pairs <= PAIRS.most))
    throw new InputError(`--pairs takes a whole number from ${PAIRS.least} to ${PAIRS.most}.`);
  if (!((options.seconds ?? 1) > 0)) throw new InputError("--run-seconds takes a number above 0.");
  const { name, preset } = loadTrainingPreset(reference, options.overrides ?? []);
  const valid = loadPreset(options.validation ?? findValidation(reference));
  const validation = validationOf(preset, valid.preset, valid.name);
  const secondModel = options.secondModel ?? "tiny-qwen";
  const second = await openExperiment({ ...validation, model: secondModel });
  const experiment = await openExperiment(preset);

  const limits = { seconds: options.seconds ?? Infinity, megabytes: preset.max_memory ?? USUAL_MEGABYTES };
  const arena = new Arena(limits, hooks);
  const kwargs = { ...validation.method_kwargs[baseline], ...preset.method_kwargs[baseline] };
  const asBadInput = (error: unknown): never => {
    hooks.signal?.throwIfAborted();
    throw error instanceof InputError ? error : new InputError(`The baseline ${baseline} failed: ${messageOf(error)}`);
  };
  const contestant = await arena.admit(baseline, kwargs).catch(asBadInput);
  checkWritable(folderOf(code));
  const losses = await arena
    .score(experiment, contestant, pairsOf(experiment), "baseline")
    .catch(asBadInput)
    .finally(() => experiment.dispose());
  const measured = Math.max(TIME_LIMIT.least, Math.ceil((TIME_LIMIT.factor * arena.cost.seconds) / losses.length));

  const ledger = Ledger.create(code, {
    type: "init",
    goal,
    preset_name: name,
    preset_file: { reference, hash: hashPresetFile(reference) },
    preset: freezePreset(preset),
    validation: { name: valid.name, preset: freezePreset(validation) },
    second_model: { model: secondModel, hash: second.modelHash },
    model_hash: experiment.modelHash,
    settings_hash: hashData(experiment.settings),
    harness_hash: hashHarness(),
    pairs,
    limits: { ...limits, seconds: options.seconds ?? measured },
    method: baseline,
    kwargs,
    source_hash: contestant.hash,
    train_losses: losses,
    ...arena.cost,
  });
  createFileAtomic(logOf(code), `# ${code}\n\n${goal || "Lower the loss at equal FLOPs."}\n`);
  const wroteSkill =
    !existsSync(SKILL_FILE) && createFileAtomic(SKILL_FILE, readFileSync(join(PACKAGE_ROOT, SKILL_FILE)));
  const notices = [
    wroteSkill && `Wrote the skill to ${SKILL_FILE}`,
    preset.input_spec.source.type !== "random" &&
      "warning: this preset has no new targets to draw, so a duel has only new seeds. Memorized answers show only at `finish`.",
    !preset.blind && "warning: this preset is not blind, so a method is given its target.",
  ];
  return { ledger, notices: notices.filter((notice) => typeof notice === "string") };
}
