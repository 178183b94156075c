/** A Hugging Face model folder. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { writeFileAtomic } from "../common/atomic-file.ts";
import { fileFault, InputError } from "../common/errors.ts";
import { formatJson, readJsonFile } from "../common/json.ts";
import { parseWith } from "../common/schema.ts";
import { readTextFile } from "../common/text-file.ts";
import type { Tensor } from "../graph/index.ts";
import { architectureOf } from "./architectures/index.ts";
import type { Checkpoint, ModelFiles } from "./checkpoint.ts";
import { encodeSafetensors, openSafetensors, readShardNames } from "./safetensors.ts";
import type { TokenizerFiles } from "./tokenizer.ts";

export const CONFIG = "config.json";
export const WEIGHTS = "model.safetensors";
export const WEIGHTS_INDEX = "model.safetensors.index.json";
export const TOKENIZER = "tokenizer.json";
const TOKENIZER_CONFIG = "tokenizer_config.json";
const SPECIAL_TOKENS = "special_tokens_map.json";
const TEMPLATE = "chat_template.jinja";
const PROCESSOR_TEMPLATE = "chat_template.json";
export const OPTIONAL_FILES = [TOKENIZER_CONFIG, SPECIAL_TOKENS, TEMPLATE, PROCESSOR_TEMPLATE];

const MAX_TEMPLATE_BYTES = 1e6;

const namedTemplates = z.array(z.object({ name: z.string(), template: z.string() }));
const settingsSchema = z.looseObject({ chat_template: z.union([z.string(), namedTemplates]).nullish() });
type Settings = z.infer<typeof settingsSchema>;

/** The names in a folder, without links that lead nowhere. */
export function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => existsSync(join(folder, name)))
      .sort();
  } catch (error) {
    throw new InputError(`Cannot read ${folder}: ${fileFault(error)}.`);
  }
}

/** Refuses a model that has only the given files. `location` names it, for the error. */
export function checkHasTokenizer(files: readonly string[], location: string): void {
  if (files.includes(TOKENIZER)) return;
  throw new InputError(
    `${location} has no ${TOKENIZER}. In transformers, AutoTokenizer.from_pretrained(model).save_pretrained(folder) ` +
      "writes one, also from a tokenizer.model or a vocab.json.",
  );
}

/** Which of a model's files hold its weights. The index, if that is among them, is read from `folder`. */
export function chooseWeights(files: readonly string[], folder: string, location: string): string[] {
  if (files.includes(WEIGHTS)) return [WEIGHTS];
  if (files.includes(WEIGHTS_INDEX)) {
    const shards = readShardNames(join(folder, WEIGHTS_INDEX));
    const missing = shards.filter((shard) => !files.includes(shard));
    if (missing.length === 0) return shards;
    throw new InputError(`${location} lacks ${missing.join(", ")}, which ${WEIGHTS_INDEX} lists.`);
  }
  const pickle = files.find(isPickle);
  if (pickle && !files.some((file) => file.endsWith(".safetensors"))) throw pickleError(`${location}/${pickle}`);
  throw new InputError(`${location} has neither ${WEIGHTS} nor ${WEIGHTS_INDEX}.`);
}

export function isPickle(file: string): boolean {
  return /\.(bin|pt|pth|ckpt|pkl)$/i.test(file);
}

export function pickleError(path: string): InputError {
  return new InputError(
    `${path} is a PyTorch pickle, which can run code and is never loaded. Use the model's safetensors or GGUF ` +
      "version. If you trust the file, save_pretrained in transformers converts it.",
  );
}

function readSettings(path: string): Settings {
  return parseWith(settingsSchema, existsSync(path) ? readJsonFile(path) : {}, path);
}

function defaultTemplate({ chat_template: listed }: Settings): string | undefined {
  return Array.isArray(listed) ? listed.find(({ name }) => name === "default")?.template : (listed ?? undefined);
}

function readTokenizerFiles(folder: string): TokenizerFiles {
  checkHasTokenizer(listFolder(folder), folder);
  const [path, templatePath] = [join(folder, TOKENIZER), join(folder, TEMPLATE)];
  const definition = parseWith(z.looseObject({ model: z.looseObject({}) }), readJsonFile(path), path);
  const config = readSettings(join(folder, TOKENIZER_CONFIG));
  // As in transformers, the map of special tokens wins, but only over a configuration from before added_tokens_decoder.
  if (!("added_tokens_decoder" in config)) Object.assign(config, readSettings(join(folder, SPECIAL_TOKENS)));
  const chatTemplate = existsSync(templatePath)
    ? readTextFile(templatePath, MAX_TEMPLATE_BYTES)
    : (defaultTemplate(config) ?? defaultTemplate(readSettings(join(folder, PROCESSOR_TEMPLATE))));
  return { definition, config, chatTemplate };
}

/** Opens a folder as one kind of model, or throws. `weights` names a file to use in place of the usual ones. */
export type FolderOpener<Files> = (folder: string, weights?: string) => Files;

export function openModelFolder(folder: string, weights?: string): Checkpoint {
  const files = openModelFiles(folder, weights);
  return { ...files, architecture: architectureOf(files.config, join(folder, CONFIG)) };
}

export function openModelFiles(folder: string, weights?: string): ModelFiles {
  const config = readJsonFile(join(folder, CONFIG));
  const weightFiles = (): string[] =>
    (weights ? [weights] : chooseWeights(listFolder(folder), folder, folder)).map((name) => join(folder, name));
  let tokenizerFiles: TokenizerFiles | undefined;
  return {
    location: folder,
    config,
    tokenizerFiles() {
      tokenizerFiles ??= readTokenizerFiles(folder);
      return tokenizerFiles;
    },
    weightFiles,
    tensors: () => new Map(weightFiles().flatMap((path) => [...openSafetensors(path)])),
  };
}

export function writeModelFolder(
  folder: string,
  config: unknown,
  tokenizer: TokenizerFiles,
  weights: ReadonlyMap<string, Tensor<Float32Array>>,
): void {
  writeFileAtomic(join(folder, CONFIG), `${formatJson(config)}\n`);
  writeFileAtomic(join(folder, TOKENIZER), `${JSON.stringify(tokenizer.definition)}\n`);
  writeFileAtomic(join(folder, TOKENIZER_CONFIG), `${formatJson(tokenizer.config)}\n`);
  writeFileAtomic(join(folder, WEIGHTS), encodeSafetensors(weights));
}
