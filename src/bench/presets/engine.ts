/** What a preset's `engine` means for its other keys. Importing this loads neither engine. */
import { DEVICES, type Device, type Dtype, effectiveDtype } from "../../graph/devices.ts";
import type { Compute } from "../../models/runtime/sessions.ts";

export const ENGINES = ["native", "torch"] as const;
export type Engine = (typeof ENGINES)[number];

export const TORCH_DEVICES = ["cpu", "cuda", "mps"] as const;
export const ALL_DEVICES = [...DEVICES, "mps"] as const;

/** A preset's keys that depend on one another. */
interface EngineKeys {
  engine?: Engine;
  device: (typeof ALL_DEVICES)[number];
  dtype: Dtype;
  mode: "exact" | "screen";
  load_in_4bit?: boolean;
  trust_remote_code?: boolean;
  batch_runs?: number;
  max_time?: number | null;
}

const NEEDS_TORCH = "only the torch engine has this. Add --engine torch";

/** The first key that the preset's engine has no use for, and why. */
export function engineFault(preset: EngineKeys): [key: keyof EngineKeys, message: string] | undefined {
  const { engine, device, mode } = preset;
  if (engine === "torch") {
    if (!TORCH_DEVICES.some((own) => own === device))
      return ["device", `the torch engine runs on ${TORCH_DEVICES.join(", ")}`];
    return mode === "screen" ? ["mode", "only the native engine screens. Use --mode exact"] : undefined;
  }
  if (preset.load_in_4bit) return ["load_in_4bit", `${NEEDS_TORCH}, or --set load_in_4bit=false`];
  if (Number(preset.batch_runs) > 1) return ["batch_runs", `${NEEDS_TORCH}, or use --jobs`];
  if (preset.trust_remote_code) return ["trust_remote_code", NEEDS_TORCH];
  return device === "mps" ? ["device", NEEDS_TORCH] : undefined;
}

/** How the native engine computes. It has no part in a run on the other. */
export function nativeCompute({ engine, device, dtype, mode }: EngineKeys): Required<Compute> {
  const own = engine === "torch" ? "cpu" : (device as Device);
  return { device: own, dtype: effectiveDtype(own, dtype), screening: mode === "screen" };
}

/**
 * For a preset that names none. An NVIDIA GPU is many times as fast in 16 bits, which is how language models are run on
 * it. Encoders are small, and are run in float32.
 */
export function defaultDtype({ engine, device, objective }: Omit<EngineKeys, "dtype"> & { objective?: object }): Dtype {
  if (objective || (device !== "cuda" && device !== "tensorrt")) return "float32";
  return engine === "torch" ? "bfloat16" : "float16";
}

/** The number type that a search runs in. PyTorch takes any on every device. */
export const dtypeOf = (preset: EngineKeys): Dtype =>
  preset.engine === "torch" ? preset.dtype : nativeCompute(preset).dtype;

/** Past this, the one thread that serves all the runs is slower than a GPU. */
const BATCHED_ON_GPU = 32;

/** How many runs may share one copy of the model. By default they share a GPU, unless each has a limit on its time. */
export function mostBatched({ batch_runs, engine, device, max_time }: Partial<EngineKeys>): number {
  return batch_runs ?? (engine === "torch" && device !== "cpu" && !max_time ? BATCHED_ON_GPU : 1);
}
