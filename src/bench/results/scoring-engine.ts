/** Which engine scores stored answers again, for `bench verify` and `bench transfer`. */
import { InputError } from "../../common/errors.ts";
import { hasTorchHint } from "../../models/torch/torch-hint.ts";
import type { Engine } from "../presets/engine.ts";
import type { Preset } from "../presets/preset-schema.ts";

/** The command's flags. A result has no say in the device, or in whose code runs. */
export interface ScoringFlags {
  engine?: Engine;
  device?: Preset["device"];
  trustRemoteCode?: boolean;
}

/**
 * Calls `find` with the preset as it scores. Unless a flag says otherwise, the native engine does, and the torch engine
 * only for its own results on a model that the native one cannot run.
 */
export async function onScoringEngine<Found>(
  stored: Preset,
  { engine, device = "cpu", trustRemoteCode }: ScoringFlags,
  find: (preset: Preset) => Promise<Found>,
): Promise<Found> {
  const trust_remote_code = (!stored.objective && trustRemoteCode) || undefined;
  const onTorch: Preset = { ...stored, engine: "torch", device, mode: "exact", trust_remote_code };
  const needsTorch = device !== "cpu" || trustRemoteCode || stored.load_in_4bit;
  if (engine === "torch" || (needsTorch && !engine)) return find(onTorch);
  if (needsTorch) throw new InputError("The native engine scores on the CPU, with no remote code and no 4 bits.");
  return find({ ...onTorch, engine: undefined, dtype: "float32" }).catch((error: unknown) =>
    !engine && stored.engine === "torch" && hasTorchHint(error) ? find(onTorch) : Promise.reject(error),
  );
}
