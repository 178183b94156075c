/** Checks what a method hands to its objective, and copies it, so that later changes by the method have no effect. */
import { z } from "zod";
import { strictObject } from "../../common/formats/schema.ts";
import { type Matrix, matrix } from "../../common/math/matrix.ts";
import { BASIC_FEATURES, describeLack, type Feature } from "../features.ts";
import type { LossFunction } from "../losses/loss-function.ts";
import type { GradientOptions, Point, ReplyOptions, Tokens } from "../objective.ts";
import { RefusedError } from "../refused-error.ts";
import type { ReplyCodes } from "./reply-codes.ts";

export { RefusedError };

const MAX_REPLIES = 1024;
const index = z.int().nonnegative();

const optionsSchema = strictObject({
  surrogate: z
    .discriminatedUnion("type", [
      strictObject({ type: z.literal("cross_entropy") }),
      strictObject({ type: z.literal("margin"), margin: z.number().nonnegative() }),
      strictObject({ type: z.literal("mellowmax"), alpha: z.number().positive() }),
    ])
    .optional(),
  tokenWeights: z.array(z.number()).min(1).optional(),
  attentionWeight: z.number().optional(),
  reply: z.array(index).optional(),
  withRespectTo: z.enum(["tokens", "embeddings"]).optional(),
  compact: z.boolean().optional(),
  averaged: z.boolean().optional(),
  residualScale: z.number().optional(),
  redirect: strictObject({
    depth: z.number().min(0).max(1).optional(),
    layer: index.optional(),
    token: index.optional(),
    from: z.array(z.number()).optional(),
  })
    .refine(({ depth, layer }) => (depth === undefined) !== (layer === undefined), "give either depth or layer")
    .optional(),
  predictFree: z.boolean().optional(),
  keepFreeAs: z.string().optional(),
});

const NEEDED_FOR: Partial<Record<keyof GradientOptions, Feature>> = {
  surrogate: "target_tokens",
  tokenWeights: "target_tokens",
  attentionWeight: "attention",
  reply: "replies",
  redirect: "activations",
  predictFree: "next_tokens",
  keepFreeAs: "next_tokens",
};

const replySchema = strictObject({
  temperatures: z.array(z.number().nonnegative()).max(MAX_REPLIES),
  topK: z.int().positive().optional(),
  seed: z.number(),
});

function parse<Schema extends z.ZodType>(schema: Schema, given: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(given);
  if (error) throw new RefusedError(`Bad options: ${z.prettifyError(error)}`);
  return data;
}

function checkMatrix(given: Matrix | undefined, rows: number, cols: number): Matrix {
  if (given?.rows !== rows || given.cols !== cols || given.data?.length !== rows * cols) {
    throw new RefusedError(`Expected a matrix of ${rows} by ${cols}, and got ${given?.rows} by ${given?.cols}.`);
  }
  return matrix(rows, cols, new Float32Array(given.data));
}

function checkList<T>(items: readonly T[], what: string): T[] {
  if (!Array.isArray(items)) throw new RefusedError(`Expected an array of ${what}.`);
  return Array.from(items);
}

/** For the option `redirect`. */
export function checkLayer(layer: number | undefined, layers: number): void {
  if (layer !== undefined && layer >= layers)
    throw new RefusedError(`The model's layers are 0 to ${layers - 1}, so there is no layer ${layer}.`);
}

export class Requests {
  readonly features: readonly Feature[];
  private readonly allowed: Uint8Array;

  constructor(
    private readonly task: LossFunction,
    private readonly codes: ReplyCodes,
  ) {
    this.features = task.features ?? BASIC_FEATURES;
    this.allowed = new Uint8Array(task.vocabulary.size);
    for (const id of task.vocabulary.allowed) this.allowed[id] = 1;
  }

  /** Refuses `what`, a call or an option, unless the task has the feature. */
  need(feature: Feature, what: string): void {
    if (!this.features.includes(feature)) throw new RefusedError(`${what} needs ${describeLack([feature])}`);
  }

  options(given: unknown): GradientOptions {
    if (given === undefined) return {};
    const options = parse(optionsSchema, given);
    for (const [name, feature] of Object.entries(NEEDED_FOR))
      if ((options[name as keyof GradientOptions] ?? false) !== false) this.need(feature, `The option ${name}`);
    const { surrogate, tokenWeights, reply, redirect } = options;
    const width = this.task.activationWidth ?? this.task.embeddings.cols;
    if ((redirect?.from?.length ?? width) !== width) throw new RefusedError(`An activation has ${width} numbers.`);
    if (surrogate?.type === "mellowmax" && tokenWeights?.some((weight) => weight < 0))
      throw new RefusedError("Mellowmax takes no negative token weights.");
    const checked = reply ? { ...options, reply: this.codes.tokensOf(reply) } : options;
    this.task.check?.(checked);
    return checked;
  }

  replyOptions(given: unknown): ReplyOptions {
    return parse(replySchema, given);
  }

  depth(given: number | "model"): number | "model" {
    if (given !== "model" && !(typeof given === "number" && given >= 0 && given <= 1))
      throw new RefusedError(`A depth is a number from 0 to 1, or "model", not ${given}.`);
    this.need(given === "model" ? "draft_model" : "draft", "draftLosses()");
    return given;
  }

  vectors(given: Matrix): Matrix {
    return checkMatrix(given, given?.rows, this.task.embeddings.cols);
  }

  tokens(given: Tokens, length: number = this.task.length): Tokens {
    if (typeof given !== "object" || given?.length !== length) {
      const got = typeof given === "object" ? (given?.length ?? "no list") : typeof given;
      throw new RefusedError(`Expected ${length} token ids, and got ${got}.`);
    }
    const ids: number[] = [];
    for (let i = 0; i < length; i++) {
      const id = given[i];
      if (typeof id !== "number" || this.allowed[id] !== 1) {
        throw new RefusedError(`Token ${String(id)} at position ${i} is outside the allowed vocabulary.`);
      }
      ids.push(id);
    }
    return ids;
  }

  candidates(given: readonly Tokens[]): Tokens[] {
    return checkList(given, "candidates").map((ids) => this.tokens(ids));
  }

  starts(given: readonly Tokens[]): Tokens[] {
    const starts = checkList(given, "starts");
    const length = starts[0]?.length ?? 0;
    if (length >= this.task.length) throw new RefusedError(`A start must have fewer than ${this.task.length} tokens.`);
    return starts.map((ids) => this.tokens(ids, length));
  }

  partials(given: readonly Tokens[]): Tokens[] {
    const candidates = checkList(given, "candidates");
    const length = candidates.length === 0 ? 1 : candidates[0]?.length;
    if (!(length >= 1 && length <= this.task.length))
      throw new RefusedError(`A partial candidate has from 1 to ${this.task.length} tokens.`);
    return candidates.map((ids) => this.tokens(ids, length));
  }

  points(given: readonly Point[]): Point[] {
    const { length, vocabulary, embeddings } = this.task;
    const points = checkList(given, "points").map((point): Point => {
      if ("ids" in point) return { ids: this.tokens(point.ids) };
      if ("weights" in point) return { weights: checkMatrix(point.weights, length, vocabulary.size) };
      if ("embeddings" in point) return { embeddings: checkMatrix(point.embeddings, length, embeddings.cols) };
      throw new RefusedError("A point is { ids }, { weights } or { embeddings }.");
    });
    if (new Set(points.flatMap(Object.keys)).size > 1) throw new RefusedError("The points must all be of one kind.");
    return points;
  }
}
