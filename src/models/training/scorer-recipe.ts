/** The recipe of a classifier or a regressor. */
import { z } from "zod";
import { parseWith, strictObject } from "../../common/formats/schema.ts";

const schema = strictObject({
  format_version: z.literal(1).default(1),
  seed: z.int().default(0),
  task: z.enum(["classification", "regression"]),
  /** The encoder to fine-tune. */
  base: z.string().optional(),
  /** Or the config.json of a new one. */
  config: z.looseObject({ vocab_size: z.int().min(300) }).optional(),
  /** For a new one: the model whose tokenizer it shares. Otherwise one is learned. */
  tokenizer: z.string().optional(),
  data: strictObject({
    train: z.string(),
    test: z.string().optional(),
    encoding: z.string().optional(),
    text_column: z.string().default("sentence"),
    label_column: z.string().default("label"),
  }),
  training: strictObject({
    epochs: z.number().positive().max(1e4).default(3),
    batch_size: z.int().positive().max(4096).default(32),
    learning_rate: z.number().positive().default(2e-5),
    warmup_steps: z.int().nonnegative().default(100),
    weight_decay: z.number().nonnegative().default(0.01),
    /** The default is 0.1 with a base, and 0 for a new model. */
    dropout: z.number().nonnegative().lt(1).optional(),
    /** So many of a base's first layers stay as they are, and with any of them its embeddings. */
    frozen_layers: z.int().nonnegative().default(0),
  }).prefault({}),
})
  .refine(({ base, config }) => !base !== !config, "give either base, a model to fine-tune, or config, for a new one")
  .refine(({ base, tokenizer }) => !(base && tokenizer), "a base model has its own tokenizer")
  .refine(({ base, training }) => base || !training.frozen_layers, "frozen_layers is for a base model");

export type ScorerRecipe = z.output<typeof schema>;

export const parseScorerRecipe = (written: unknown, path: string): ScorerRecipe => parseWith(schema, written, path);
