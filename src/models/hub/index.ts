/** Models from the Hugging Face hub: which files to fetch, and when. */
import { join } from "node:path";
import { InputError } from "../../common/errors.ts";
import { suggest } from "../../common/suggest.ts";
import {
  CONFIG,
  checkHasTokenizer,
  chooseWeights,
  type FolderOpener,
  listFolder,
  OPTIONAL_FILES,
  TOKENIZER,
  WEIGHTS,
  WEIGHTS_INDEX,
} from "../model-folder.ts";
import type { HubId } from "./hub-id.ts";
import { type Download, type FetchOptions, openSnapshot } from "./snapshot.ts";

export type { Download, FetchOptions, Progress } from "./snapshot.ts";

const ggufsAmong = (files: string[]): string[] => files.filter((file) => /\.gguf$/i.test(file));

/** The fault waits for `run`, since the configuration alone is enough to describe the model. */
const impossible = (fault: InputError): Download => ({ bytes: 0, run: () => Promise.reject(fault) });

/** Weights come last: offline, their presence is the only sign that no optional file is still to come. */
function neededFiles(files: string[], folder: string, repo: string): string[] | InputError {
  try {
    const weights = chooseWeights(files, folder, repo);
    checkHasTokenizer(files, repo);
    return [...OPTIONAL_FILES, TOKENIZER, ...weights];
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

/** Fetches config.json, and the list of shards if the architecture is supported. The rest is left to `download`. */
export async function fetchConfiguration<Files>(
  id: HubId,
  open: FolderOpener<Files>,
  options: FetchOptions,
): Promise<{ checkpoint: Files; download?: Download }> {
  const snapshot = await openSnapshot(id, CONFIG, options);
  const { folder } = snapshot;
  if ("fault" in snapshot) {
    const isWhole = Array.isArray(neededFiles(listFolder(folder), folder, id.repo));
    return { checkpoint: open(folder), download: isWhole ? undefined : impossible(snapshot.fault) };
  }

  const { files } = snapshot;
  const ggufs = ggufsAmong(files);
  if (ggufs.length > 0 && ![WEIGHTS, WEIGHTS_INDEX].some((file) => files.includes(file))) {
    throw new InputError(`${id.repo} holds GGUF files. Name one, as in ${id.repo}/${ggufs[0]}: ${ggufs.join(", ")}.`);
  }
  if (!files.includes(CONFIG)) {
    throw new InputError(
      `${id.repo} has no ${CONFIG}. Give a transformers model, or a file as ${id.repo}/<file>.gguf.`,
    );
  }
  await snapshot.fetch([CONFIG]);
  const checkpoint = open(folder);
  if (!files.includes(WEIGHTS)) await snapshot.fetch([WEIGHTS_INDEX]);
  const needed = neededFiles(files, folder, id.repo);
  return { checkpoint, download: Array.isArray(needed) ? await snapshot.complete(needed) : impossible(needed) };
}

/** Fetches a GGUF file at once, since it holds its own configuration. Returns its path. */
export async function fetchSingleFile(id: HubId, file: string, options: FetchOptions): Promise<string> {
  const snapshot = await openSnapshot(id, file, options);
  if (!("fault" in snapshot)) {
    if (!snapshot.files.includes(file)) {
      throw new InputError(`${id.repo} has no file ${file}.${suggest(file, ggufsAmong(snapshot.files))}`);
    }
    await (await snapshot.complete([file]))?.run();
  }
  return join(snapshot.folder, file);
}
