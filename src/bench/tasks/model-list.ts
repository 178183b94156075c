/** What is the same for every kind of task in a list of models. */
import type { Tokenizer } from "../../models/tokenizers/tokenizer.ts";
import type { Vocabulary } from "../../objectives/objective.ts";
import type { Preset } from "../presets/preset-schema.ts";
import { sharedVocabulary } from "./shared-vocabulary.ts";
import type { ListedModel } from "./task-kind.ts";

export class ModelList<Model extends ListedModel> {
  readonly tokenizer: Tokenizer;
  readonly parameterCount: number;
  private readonly vocabularies = new Map<string, Vocabulary>();

  constructor(protected readonly models: readonly Model[]) {
    this.tokenizer = models[0].tokenizer;
    this.parameterCount = models.reduce((sum, model) => sum + model.parameterCount, 0);
  }

  get executedFlops(): bigint {
    return this.models.reduce((sum, model) => sum + model.executedFlops, 0n);
  }

  async load(): Promise<void> {
    for (const model of this.models) await model.load().ready?.();
  }

  async dispose(): Promise<void> {
    for (const model of this.models) await model.dispose();
  }

  protected vocabularyFor(preset: Preset): Vocabulary {
    const filter = { ascii: preset.filter_ascii, special: preset.filter_special };
    const key = JSON.stringify(filter);
    const vocabulary = this.vocabularies.get(key) ?? sharedVocabulary(this.models, filter);
    this.vocabularies.set(key, vocabulary);
    return vocabulary;
  }
}
