/** Which NVIDIA GPU each child process gets. */
import { spawnSync } from "node:child_process";
import type { Preset } from "../presets/preset-schema.ts";

const LISTING_MS = 30_000;

/** CUDA reads the variable up to the first entry that names no device, such as -1. */
function parseVisible(variable: string): string[] {
  const entries = variable.split(",").map((entry) => entry.trim());
  const end = entries.findIndex((entry) => !/^(\d+|(GPU|MIG)-\S+)$/.test(entry));
  return [...new Set(end < 0 ? entries : entries.slice(0, end))];
}

/** By UUID, since CUDA numbers the GPUs in another order. One that is split into MIG devices counts as those. */
function listInstalled(env: NodeJS.ProcessEnv): string[] {
  const { stdout, status } = spawnSync("nvidia-smi", ["-L"], { env, encoding: "utf8", timeout: LISTING_MS });
  const uuids = status === 0 ? [...stdout.matchAll(/\(UUID: ((?:GPU|MIG)-[^\s)]+)\)/g)].map(([, uuid]) => uuid) : [];
  return uuids.filter((uuid, i) => uuid.startsWith("MIG") || !uuids[i + 1]?.startsWith("MIG"));
}

export interface GpuPlan {
  /** CUDA_VISIBLE_DEVICES for each job. Empty if they all keep the command's. */
  ofJob: string[];
  /** Set if jobs share a GPU. */
  warning?: string;
}

export function planGpus(device: Preset["device"], jobs: number, env: NodeJS.ProcessEnv = process.env): GpuPlan {
  if (jobs < 2 || device === "cpu") return { ofJob: [] };
  const shared = (cause: string): GpuPlan => ({ ofJob: [], warning: `All ${jobs} jobs share one GPU, as ${cause}.` });
  if (device !== "cuda" && device !== "tensorrt") return shared(`only cuda and tensorrt can choose one`);
  const visible = env.CUDA_VISIBLE_DEVICES;
  // The node's other GPUs may be in sight and yet belong to other jobs.
  if (visible === undefined && env.SLURM_JOB_ID)
    return shared("Slurm has not set CUDA_VISIBLE_DEVICES. Ask it for GPUs");
  const gpus = visible === undefined ? listInstalled(env) : parseVisible(visible);
  if (gpus.length === 0)
    return shared(
      visible === undefined ? "nvidia-smi lists none. Set CUDA_VISIBLE_DEVICES" : "CUDA_VISIBLE_DEVICES names none",
    );
  const ofJob = Array.from({ length: jobs }, (_, i) => gpus[i % gpus.length]);
  if (jobs <= gpus.length) return { ofJob };
  const warning =
    `Up to ${Math.ceil(jobs / gpus.length)} jobs share a GPU, and each needs its own copy of the weights there. ` +
    `With --jobs ${gpus.length}, each has its own.`;
  return { ofJob, warning };
}
