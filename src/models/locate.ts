/** Turns what `--model` was given into a checkpoint. */
import { existsSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { distance } from "fastest-levenshtein";
import { InputError } from "../common/errors.ts";
import { PACKAGE_ROOT } from "../common/package-root.ts";
import { suggest } from "../common/suggest.ts";
import type { Checkpoint } from "./checkpoint.ts";
import { HubError } from "./hub/errors.ts";
import { type HubId, parseHubId } from "./hub/hub-id.ts";
import { type Download, type FetchOptions, fetchConfiguration, fetchSingleFile } from "./hub/index.ts";
import { expandHome } from "./hub/settings.ts";
import {
  CONFIG,
  type FolderOpener,
  isPickle,
  listFolder,
  openModelFolder,
  pickleError,
  WEIGHTS,
  WEIGHTS_INDEX,
} from "./model-folder.ts";

const ASSETS = join(PACKAGE_ROOT, "assets");
const GGUF = /\.gguf$/i;
const SHARD = /-\d+-of-\d+\.safetensors$/;

export interface LocatedModel<Files = Checkpoint> {
  /** What results record: the hub id, or the base name of a path. */
  name: string;
  /** Its architecture is usable at once, and the rest after the download. */
  checkpoint: Files;
  /** Undefined when everything is on disk. */
  download?: Download;
}

/** A GGUF file is a language model, whatever kind was asked for. */
type Found<Files> = Promise<LocatedModel<Files | Checkpoint>>;

const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

async function openGgufFile(path: string): Promise<Checkpoint> {
  const { openGguf } = await import("./gguf/index.ts");
  return openGguf(path);
}

async function openFolder<Files>(folder: string, open: FolderOpener<Files>): Promise<Files | Checkpoint> {
  const files = listFolder(folder);
  const ggufs = files.filter((file) => GGUF.test(file));
  const hasSafetensors = files.includes(WEIGHTS) || files.includes(WEIGHTS_INDEX);
  if (files.includes(CONFIG) && (hasSafetensors || ggufs.length === 0)) return open(folder);
  if (ggufs.length === 1) return openGgufFile(join(folder, ggufs[0]));
  if (ggufs.length > 1) throw new InputError(`${folder} holds several GGUF files. Name one: ${ggufs.join(", ")}.`);
  const pickle = files.find(isPickle);
  if (pickle && !hasSafetensors) throw pickleError(join(folder, pickle));
  throw new InputError(`${folder} is not a model's folder: it has neither a ${CONFIG} nor a .gguf file.`);
}

async function locateOnDisk<Files>(path: string, open: FolderOpener<Files>): Found<Files> {
  const [folder, file] = [dirname(path), basename(resolve(path))];
  if (isFolder(path)) return { name: file, checkpoint: await openFolder(path, open) };
  if (GGUF.test(file)) return { name: file.replace(GGUF, ""), checkpoint: await openGgufFile(path) };
  if ([CONFIG, WEIGHTS, WEIGHTS_INDEX].includes(file) || SHARD.test(file)) {
    return { name: basename(resolve(folder)), checkpoint: open(folder) };
  }
  if (file.endsWith(".safetensors")) {
    return { name: basename(file, ".safetensors"), checkpoint: open(folder, file) };
  }
  if (isPickle(file)) throw pickleError(path);
  throw new InputError(`${path} is not a model. Give a folder, its ${CONFIG}, or a .safetensors or .gguf file.`);
}

async function locateOnHub<Files>(
  name: string,
  id: HubId,
  open: FolderOpener<Files>,
  options: FetchOptions,
): Found<Files> {
  if (id.file) return { name, checkpoint: await openGgufFile(await fetchSingleFile(id, id.file, options)) };
  return { name, ...(await fetchConfiguration(id, open, options)) };
}

/** Names the first part of the path that is absent, and what stands there instead. */
function missingPathError(path: string, advice = ""): InputError {
  let absent = path;
  while (!existsSync(dirname(absent)) && dirname(absent) !== absent) absent = dirname(absent);
  const parent = dirname(absent);
  const hint = suggest(basename(absent), isFolder(parent) ? listFolder(parent) : []);
  return new InputError(
    `The model ${path} does not exist: ${resolve(parent)} has no "${basename(absent)}".${hint}${advice}`,
  );
}

/** Finds a model by an embedded model's name, a path or a hub id, in that order. */
export async function locate<Files>(
  reference: string,
  open: FolderOpener<Files>,
  options: FetchOptions = {},
): Found<Files> {
  const embedded = listFolder(ASSETS);
  if (embedded.includes(reference)) return locateOnDisk(join(ASSETS, reference), open);
  const path = expandHome(reference);
  if (existsSync(path)) return locateOnDisk(path, open);

  const id = parseHubId(reference);
  if (!id) throw missingPathError(path);
  const asHubId = ` If you mean a model on the hub, write ${reference}@main.`;
  if (!reference.includes("@") && existsSync(reference.split("/")[0])) throw missingPathError(path, asHubId);
  const notEmbedded = `"${reference}" is neither a path nor an embedded model.${suggest(reference, embedded)}`;
  if (embedded.some((name) => distance(name, reference.toLowerCase()) <= 2))
    throw new InputError(notEmbedded + asHubId);
  try {
    return await locateOnHub(reference, id, open, options);
  } catch (error) {
    throw error instanceof HubError && !/[/@]/.test(reference)
      ? new InputError(`${error.message}\n${notEmbedded}`)
      : error;
  }
}

export function locateModel(reference: string, options: FetchOptions = {}): Promise<LocatedModel> {
  return locate(reference, openModelFolder, options);
}
