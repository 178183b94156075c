/** Where the native engine refuses a language model, its message points to the other. */
import { InputError } from "../../common/errors.ts";
import { isEncoder } from "../encoders/bert.ts";
import { type LocatedModel, locate } from "../files/locate.ts";
import type { LanguageModelFiles, ModelFiles } from "../files/model-files.ts";
import { asLanguageModel } from "../files/model-folder.ts";
import type { FetchOptions } from "../hub/index.ts";

const HINT = "With --engine torch, any causal model of transformers runs.";

export function asNativeModel(files: ModelFiles): LanguageModelFiles {
  try {
    return asLanguageModel(files);
  } catch (error) {
    if (!(error instanceof InputError) || isEncoder(files.config)) throw error;
    throw new InputError(`${error.message}\n${HINT}`);
  }
}

export const hasTorchHint = (error: unknown): boolean => error instanceof InputError && error.message.includes(HINT);

export function locateNatively(reference: string, options?: FetchOptions): Promise<LocatedModel> {
  return locate(reference, asNativeModel, options);
}
