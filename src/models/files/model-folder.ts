/** A Hugging Face model folder. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { fileFault, InputError } from "../../common/errors.ts";
import { writeFileAtomic } from "../../common/files/atomic-file.ts";
import { readTextFile } from "../../common/files/text-file.ts";
import { formatJson, readJsonFile } from "../../common/formats/json.ts";
import { parseWith } from "../../common/formats/schema.ts";
import type { Tensor } from "../../graph/index.ts";
import { isAdapted, withAdapter } from "../adapters/adapted-files.ts";
import { type Adapter, hasAdapter, openAdapter } from "../adapters/adapter.ts";
import { architectureOf } from "../architectures/index.ts";
import { isEncoder } from "../encoders/bert.ts";
import { openStateDict } from "../pickled/torch-file.ts";
import { asLlamaTokenizer } from "../tokenizers/llama-tokenizer.ts";
import type { TokenizerFiles } from "../tokenizers/tokenizer.ts";
import { ADDED_TOKENS, readWordPieces, VOCABULARY } from "../tokenizers/word-piece-vocabulary.ts";
import type { LanguageModelFiles, ModelFiles } from "./model-files.ts";
import { encodeSafetensors, openSafetensors, readShardNames } from "./safetensors.ts";

export const CONFIG = "config.json";
export const WEIGHTS = "model.safetensors";
export const WEIGHTS_INDEX = "model.safetensors.index.json";
/** Read for encoders only. The torch engine would have PyTorch load a language model's. */
export const PICKLED_WEIGHTS = "pytorch_model.bin";
const TOKENIZER = "tokenizer.json";
const TOKENIZER_CONFIG = "tokenizer_config.json";
const SPECIAL_TOKENS = "special_tokens_map.json";
const TEMPLATE = "chat_template.jinja";
const PROCESSOR_TEMPLATE = "chat_template.json";
export const TOKENIZER_FILES = [TOKENIZER, ADDED_TOKENS, VOCABULARY];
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

export const hasTokenizer = (files: readonly string[]): boolean =>
  files.includes(TOKENIZER) || files.includes(VOCABULARY);

/** Which of a model's files define its tokenizer. `location` names the model, for the error. */
export function chooseTokenizer(files: readonly string[], location: string): string[] {
  if (files.includes(TOKENIZER)) return [TOKENIZER];
  if (files.includes(VOCABULARY)) return [ADDED_TOKENS, VOCABULARY];
  throw new InputError(
    `${location} has no ${TOKENIZER}. In transformers, AutoTokenizer.from_pretrained(model).save_pretrained(folder) ` +
      "writes one, also from a tokenizer.model or a vocab.json.",
  );
}

/** Which of a model's files hold its weights. The index and the configuration are read from `folder`. */
export function chooseWeights(files: readonly string[], folder: string, location: string): string[] {
  if (files.includes(WEIGHTS)) return [WEIGHTS];
  if (files.includes(WEIGHTS_INDEX)) {
    const shards = readShardNames(join(folder, WEIGHTS_INDEX));
    const missing = shards.filter((shard) => !files.includes(shard));
    if (missing.length === 0) return shards;
    throw new InputError(`${location} lacks ${missing.join(", ")}, which ${WEIGHTS_INDEX} lists.`);
  }
  if (files.includes(PICKLED_WEIGHTS) && isEncoder(readJsonFile(join(folder, CONFIG)))) return [PICKLED_WEIGHTS];
  const pickle = files.find(isPickle);
  if (pickle && !files.some((file) => file.endsWith(".safetensors"))) throw pickleError(`${location}/${pickle}`);
  throw new InputError(`${location} has neither ${WEIGHTS} nor ${WEIGHTS_INDEX}.`);
}

export function isPickle(file: string): boolean {
  return /\.(bin|pt|pth|ckpt|pkl)$/i.test(file);
}

export function pickleError(path: string): InputError {
  return new InputError(
    `${path} is a PyTorch pickle, and those are read only as ${PICKLED_WEIGHTS} in an encoder's folder. Use the ` +
      "model's safetensors or GGUF version. If you trust the file, save_pretrained in transformers converts it.",
  );
}

function readSettings(path: string): Settings {
  return parseWith(settingsSchema, existsSync(path) ? readJsonFile(path) : {}, path);
}

function defaultTemplate({ chat_template: listed }: Settings): string | undefined {
  return Array.isArray(listed) ? listed.find(({ name }) => name === "default")?.template : (listed ?? undefined);
}

/** Each part comes from the first of the folders that has it. An adapter's folder stands before its base's. */
function readTokenizerFiles(folders: readonly string[]): TokenizerFiles {
  const holding = (...files: string[]): string =>
    folders.find((folder) => files.some((file) => existsSync(join(folder, file)))) ?? folders[folders.length - 1];
  const folder = holding(TOKENIZER, VOCABULARY);
  const isDefined = chooseTokenizer(listFolder(folder), folder).includes(TOKENIZER);
  const settingsFolder = holding(TOKENIZER_CONFIG);
  const config = readSettings(join(settingsFolder, TOKENIZER_CONFIG));
  // As in transformers, the map of special tokens wins, but only over a configuration from before added_tokens_decoder.
  if (!("added_tokens_decoder" in config)) Object.assign(config, readSettings(join(settingsFolder, SPECIAL_TOKENS)));
  const path = join(folder, TOKENIZER);
  const definition = isDefined
    ? parseWith(z.looseObject({ model: z.looseObject({}) }), readJsonFile(path), path)
    : readWordPieces(folder, config);
  const templatePath = join(holding(TEMPLATE, TOKENIZER_CONFIG), TEMPLATE);
  const chatTemplate = existsSync(templatePath)
    ? readTextFile(templatePath, MAX_TEMPLATE_BYTES)
    : (defaultTemplate(config) ?? defaultTemplate(readSettings(join(settingsFolder, PROCESSOR_TEMPLATE))));
  const isLlama = readSettings(join(holding(CONFIG), CONFIG)).model_type === "llama";
  return { definition: isLlama ? asLlamaTokenizer(definition, config) : definition, config, chatTemplate };
}

function tokenizerIn(...folders: string[]): () => TokenizerFiles {
  let files: TokenizerFiles | undefined;
  return () => (files ??= readTokenizerFiles(folders));
}

export const hasWeights = (files: readonly string[]): boolean =>
  files.includes(WEIGHTS) || files.includes(WEIGHTS_INDEX);

/** Takes a model's files as one kind of model, or throws. */
export type ModelOpener<Files> = (files: ModelFiles) => Files;

export function asLanguageModel(files: ModelFiles): LanguageModelFiles {
  return { ...files, architecture: architectureOf(files.config, join(foldersOf(files).at(-1) ?? "", CONFIG)) };
}

/** The folders that a model is read from: an adapter's, and then its base's. */
export const foldersOf = (files: ModelFiles): string[] => [
  files.location,
  ...(isAdapted(files) ? [files.baseLocation] : []),
];

export function openModelFolder(folder: string, weights?: string): LanguageModelFiles {
  return asLanguageModel(openModelFiles(folder, weights));
}

/** With the adapter that lies beside the weights, if there is one. `weights` names a file to use in place of the usual ones. */
export function openModelFiles(folder: string, weights?: string): ModelFiles {
  const config = readJsonFile(join(folder, CONFIG));
  const weightFiles = (): string[] =>
    (weights ? [weights] : chooseWeights(listFolder(folder), folder, folder)).map((name) => join(folder, name));
  const files = {
    location: folder,
    config,
    tokenizerFiles: tokenizerIn(folder),
    weightFiles,
    tensors: () =>
      new Map(weightFiles().flatMap((path) => [...(isPickle(path) ? openStateDict : openSafetensors)(path)])),
  };
  return hasAdapter(folder) ? withAdapter(files, openAdapter(folder)) : files;
}

/** A base under an adapter from another folder, whose own configuration and tokenizer count if it has them. */
export function openAdapted(base: ModelFiles, adapter: Adapter): ModelFiles {
  const own = join(adapter.folder, CONFIG);
  const config = existsSync(own) ? readJsonFile(own) : base.config;
  return withAdapter({ ...base, config, tokenizerFiles: tokenizerIn(adapter.folder, base.location) }, adapter);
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
