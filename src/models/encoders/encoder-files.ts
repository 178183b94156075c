import { InputError } from "../../common/errors.ts";
import { findTensors, type ModelFiles } from "../checkpoint.ts";
import type { FetchOptions } from "../hub/index.ts";
import { type LocatedModel, locate } from "../locate.ts";
import { openModelFiles } from "../model-folder.ts";
import type { StoredTensor } from "../stored-tensor.ts";
import { countWeights, type ParameterCount } from "../weights.ts";
import { bert, type EncoderArchitecture, isEncoder } from "./bert.ts";
import { type Network, networkSpecs, poolingHead, storedHead } from "./heads.ts";

export interface EncoderFiles extends ModelFiles {
  readonly encoder: EncoderArchitecture;
}

export function asEncoder(files: ModelFiles): EncoderFiles {
  if (isEncoder(files.config)) return { ...files, encoder: bert(files.config, files.location) };
  throw new InputError(`${files.location} is not an encoder. Its model_type must be bert, roberta or xlm-roberta.`);
}

export async function locateEncoder(reference: string, options?: FetchOptions): Promise<LocatedModel<EncoderFiles>> {
  const found = await locate(reference, (...place) => asEncoder(openModelFiles(...place)), options);
  return { ...found, checkpoint: asEncoder(found.checkpoint) };
}

/** A model with no head has no root module, and the first BERTs call a norm's weights gamma and beta. */
function aliases(name: string): string[] {
  const old = name.replace(/LayerNorm\.weight$/, "LayerNorm.gamma").replace(/LayerNorm\.bias$/, "LayerNorm.beta");
  return [name, old].flatMap((spelling) => [spelling, spelling.replace(/^(bert|roberta)\./, "")]);
}

export function networkTensors(files: ModelFiles, network: Network): Map<string, StoredTensor> {
  return findTensors(files, networkSpecs(network), aliases);
}

/** With the head that it was saved with. */
export function countEncoder(files: EncoderFiles): ParameterCount {
  const head = storedHead(files, files.encoder) ?? poolingHead("mean");
  return countWeights(networkSpecs({ architecture: files.encoder, head }));
}
