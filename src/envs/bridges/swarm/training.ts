/** SWARM's settings as an export takes them: some are the environment's, and the rest are the package's and the trainer's. */
import type { Training } from "../export-files.ts";
import { resolveConfig, TRAINING_KEYS } from "./config.ts";

export function splitForExport(given: unknown): {
  envArgs: Record<string, unknown>;
  training: Training;
  notes: string[];
} {
  const { config, notes } = resolveConfig(given);
  const { model_name, base_model, gpu_type, num_gpus, training_mode = gpu_type ? "hosted" : "local" } = config;
  const isHosted = training_mode !== "local";
  const envArgs = Object.fromEntries(Object.entries(config).filter(([key]) => !TRAINING_KEYS.includes(key)));
  const unused = [
    model_name && base_model && "base_model has no effect beside model_name.",
    gpu_type && !isHosted && "gpu_type has no effect on local training.",
    num_gpus === 1 && "prime-rl needs a GPU to train and one to sample, so rl.toml asks for 2, and not for num_gpus.",
  ];
  return {
    envArgs,
    training: {
      ...{ name: config.environment_name, version: config.environment_version, publish: config.hub_publish },
      ...{ isHosted, model: model_name || base_model || undefined, gpuType: isHosted ? gpu_type : undefined },
      ...{ gpus: num_gpus && Math.max(2, num_gpus), examples: config.prompts ? undefined : config.max_episodes },
      envArgs: Object.fromEntries(Object.entries(envArgs).filter(([key]) => key !== "prompts")),
    },
    notes: [...notes, ...unused.filter((note) => typeof note === "string" && note !== "")] as string[],
  };
}
