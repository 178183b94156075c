/** From a preset's `model` to files on disk. */

import { InputError } from "../../common/errors.ts";
import { hashData } from "../../common/hash.ts";
import { type ComputeDtype, checkDevice } from "../../graph/index.ts";
import type { LocatedModel } from "../../models/files/locate.ts";
import { hashModelFiles, type ModelFiles } from "../../models/files/model-files.ts";
import type { Download, FetchOptions } from "../../models/hub/index.ts";
import { checkFitsDevice } from "../../models/runtime/device-memory.ts";
import { checkFits, type MemoryNeeds } from "../../models/runtime/memory.ts";
import { askTorch } from "../../models/torch/process.ts";
import { nativeCompute } from "../presets/engine.ts";
import type { Preset } from "../presets/preset-schema.ts";
import { kindOf } from "../tasks/choose-kind.ts";
import type { TaskKind } from "../tasks/task-kind.ts";

/** A preset's model, or its list of models taken as one, with only the configurations fetched. */
export interface FoundModels {
  kind: TaskKind;
  /** What results record. */
  name: string;
  each: readonly LocatedModel<ModelFiles>[];
  /** The preset's `draft_model`. */
  draft?: LocatedModel<ModelFiles>;
  memory: MemoryNeeds;
  /** Undefined when everything is on disk. */
  download?: Download;
}

function joinDownloads(downloads: readonly Download[]): Download | undefined {
  if (downloads.length === 0) return undefined;
  return {
    bytes: downloads.reduce((sum, { bytes }) => sum + bytes, 0),
    async run() {
      for (const download of downloads) await download.run();
    },
  };
}

/** The process and the runtime, which `least` allows for, are there once however many models there are. */
function joinMemory([first, ...others]: readonly MemoryNeeds[]): MemoryNeeds {
  return others.reduce(
    (sum, { weights, more = weights }) => ({ weights: sum.weights + weights, least: sum.least + more }),
    first,
  );
}

export async function locateModels(preset: Preset, options?: FetchOptions): Promise<FoundModels> {
  const kind = kindOf(preset);
  const each: LocatedModel<ModelFiles>[] = [];
  for (const reference of [preset.model].flat()) each.push(await kind.locate(reference, options));
  const draft = preset.draft_model ? await kind.locate(preset.draft_model, options) : undefined;
  return joinModels(kind, each, draft, nativeCompute(preset).dtype);
}

export function joinModels(
  kind: TaskKind,
  each: FoundModels["each"],
  draft?: FoundModels["draft"],
  dtype: ComputeDtype = "float32",
): FoundModels {
  const all = each.concat(draft ?? []);
  return {
    kind,
    name: each.map(({ name }) => name).join("+"),
    each,
    draft,
    memory: joinMemory(all.map(({ modelFiles }) => kind.memory(modelFiles, dtype))),
    download: joinDownloads(all.flatMap(({ download }) => download ?? [])),
  };
}

/** As `locateModels`, once it is known that this machine can run them. */
export async function findModels(preset: Preset, options?: FetchOptions): Promise<FoundModels> {
  const { device, dtype, screening } = nativeCompute(preset);
  if (screening && device !== "cpu")
    throw new InputError(`Screen mode runs only on the CPU, and the device is ${device}.`);
  if (preset.engine === "torch") await askTorch("check_device", { device: preset.device }, options?.signal);
  await checkDevice(device, dtype).catch((error: Error) => {
    throw device === "cuda"
      ? new InputError(`${error.message}\nOr run on the GPU through PyTorch: --engine torch.`)
      : error;
  });
  const found = await locateModels(preset, options);
  checkFits(found.name, found.memory, screening);
  checkFitsDevice(found.name, found.memory.weights, device, dtype);
  return found;
}

/** The hash of a list of models, from those of its members. */
export const joinHashes = (hashes: readonly string[]): string => (hashes.length === 1 ? hashes[0] : hashData(hashes));

export async function hashEach({ each }: FoundModels): Promise<string[]> {
  const hashes: string[] = [];
  for (const { modelFiles } of each) hashes.push(await hashModelFiles(modelFiles));
  return hashes;
}
