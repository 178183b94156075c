import type { Language } from "../languages.ts";

export interface TranslatorOptions {
  from: Language;
  to: Language;
  /** The back end's own name for its model. */
  modelId?: string;
  baseUrl?: string;
  /** The environment variable that holds the key. */
  apiKeyVar?: string;
  signal?: AbortSignal;
}

export interface Translator {
  /** What a translation depends on, besides its text. */
  readonly identity: readonly string[];
  /** The most texts in one call, unless the user says otherwise. */
  readonly batchSize: number;
  /** It takes one text to a call, so a batch is that many calls at once. */
  readonly oneAtATime?: boolean;
  /** One translation for each text. Throws `RejectedError` if the texts are at fault, and others might pass. */
  translate(texts: readonly string[]): Promise<string[]>;
}
