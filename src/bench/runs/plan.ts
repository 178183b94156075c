import { InputError } from "../../common/errors.ts";
import { hashData } from "../../common/hash.ts";
import type { Experiment } from "../experiments/experiment.ts";
import { rulesInFingerprint } from "../results/rules-version.ts";
import type { MethodIdentity, NamedRun, RunKey } from "../results/run-key.ts";
import type { ResultStore, Slot } from "../results/store.ts";
import type { ConfiguredMethod } from "./configured-methods.ts";

const MAX_RUNS = 1_000_000;

export interface PlannedRun<Method extends MethodIdentity = ConfiguredMethod> extends NamedRun {
  readonly configured: Method;
  readonly slot: Slot;
}

export interface SampleSeed {
  readonly sample: number;
  readonly seed: number;
}

export function keyOf({ method, preset, model, sample, seed, fingerprint }: RunKey): RunKey {
  return { method, preset, model, sample, seed, fingerprint };
}

/** The fingerprint of a new run, and then the one that tokenbench 0.1.0 gave the same run, if that is another. */
function fingerprintsOf({ settings, modelHash }: Experiment, configured: MethodIdentity): string[] {
  const { name, params, sourceHash, textHash = sourceHash } = configured;
  return [...new Set([sourceHash, textHash])].map((hash) =>
    hashData([{ ...settings, ...rulesInFingerprint(settings) }, modelHash, name, params, hash]),
  );
}

/** Plans any run of one method. */
export function planner<Method extends MethodIdentity>(
  experiment: Experiment,
  preset: string,
  configured: Method,
  store: ResultStore,
): (sampleSeed: SampleSeed) => PlannedRun<Method> {
  const fingerprints = fingerprintsOf(experiment, configured);
  return ({ sample, seed }) => {
    const run = { method: configured.name, preset, model: experiment.modelName, sample, seed };
    const key = store.choose(fingerprints.map((fingerprint) => ({ ...run, fingerprint })));
    return { ...key, configured, slot: store.find(key) };
  };
}

/** Every run of a sweep, done or not. Methods take turns on each sample, so an unfinished sweep can be compared. */
export function planRuns(
  experiment: Experiment,
  presetName: string,
  methods: ConfiguredMethod[],
  store: ResultStore,
): PlannedRun[] {
  const { samples, preset } = experiment;
  const count = samples.length * preset.seeds.length * methods.length;
  if (count > MAX_RUNS) throw new InputError(`That makes ${count} runs, and one command takes at most ${MAX_RUNS}.`);
  const planners = methods.map((configured) => planner(experiment, presetName, configured, store));
  return samples.flatMap((sample) => preset.seeds.flatMap((seed) => planners.map((plan) => plan({ sample, seed }))));
}

/** A run that another process planned. Refused if this process would make another run under its name. */
export function recallRun(experiment: Experiment, key: RunKey, configured: MethodIdentity): NamedRun {
  if (fingerprintsOf(experiment, configured).includes(key.fingerprint)) return { ...key, configured };
  throw new Error("The method's source, the model or the prompts have changed since this run was planned.");
}
