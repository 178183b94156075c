/** `bench augment` as a job array. Its tasks share the output's journal, and each writes the output when it ends. */
import { resolve } from "node:path";
import { z } from "zod";
import { arraySize, queuedTasks, submit } from "../../bench/slurm/commands.ts";
import { arrayScript } from "../../bench/slurm/script.ts";
import { makeFolder } from "../../common/atomic-file.ts";
import { hashData } from "../../common/hash.ts";
import { parseJson } from "../../common/json.ts";
import { parseWith } from "../../common/schema.ts";
import type { AugmentJob, AugmentOptions } from "./job.ts";
import { type AugmentPreset, parseAugmentPreset } from "./preset.ts";

const manifestSchema = z.object({
  format_version: z.literal(1, "this release reads format version 1"),
  name: z.string(),
  cwd: z.string(),
  tasks: z.int().positive(),
  preset: z.unknown(),
  input: z.string(),
  output: z.string(),
  encoding: z.string().optional(),
  force: z.boolean().optional(),
  control: z.boolean().optional(),
  methods_dirs: z.array(z.string()),
});

export function readManifest(json: string): {
  cwd: string;
  tasks: number;
  preset: AugmentPreset;
  options: AugmentOptions;
} {
  const { cwd, tasks, preset, methods_dirs, ...options } = parseWith(
    manifestSchema,
    parseJson(json, "The job"),
    "The job",
  );
  return {
    cwd,
    tasks,
    preset: parseAugmentPreset(preset, "The job"),
    options: { ...options, methodsDir: methods_dirs },
  };
}

/** The same work has the same name, so it is not submitted while it is in the queue. */
export async function submitAugmentation(
  job: AugmentJob,
  preset: AugmentPreset,
  { input, output, encoding, force, control, methodsDir = [] }: AugmentOptions,
  most: number,
): Promise<{ name: string; id: string; tasks: number; isNew: boolean }> {
  const name = `tokenbench-${hashData([resolve(output), job.columns]).slice(0, 16)}`;
  const queued = await queuedTasks([name]);
  if (queued.length > 0) return { name, id: queued[0].job, tasks: queued.length, isNew: false };
  const tasks = Math.min(most, job.tasks.length, await arraySize(false));
  const manifest: z.input<typeof manifestSchema> = {
    format_version: 1,
    name,
    cwd: process.cwd(),
    tasks,
    preset: { ...preset, max_flops: String(preset.max_flops) },
    ...{ input, output, encoding, force, control, methods_dirs: methodsDir },
  };
  const { folder } = job.worksheet.journal;
  makeFolder(folder);
  return {
    name,
    id: await submit(arrayScript("augment", tasks, manifest, preset.slurm), name, folder),
    tasks,
    isNew: true,
  };
}
