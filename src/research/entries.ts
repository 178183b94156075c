/** The lines of a ledger. docs/reference/research-files.md describes each field. What format version 2 added is optional. */
import { z } from "zod";
import { isRecord } from "../common/formats/schema.ts";
import { SANDBOXES } from "../common/sandboxes/node-sandbox.ts";

export const record = z.custom<Record<string, unknown>>(isRecord);
/** Text, because JSON.parse rounds a number past 2^53. */
const flops = z.string().regex(/^\d+$/);
const cost = { flops, seconds: z.number(), sandbox: z.enum(SANDBOXES) };
const series = z.array(z.number().nullable());
const method = { method: z.string(), kwargs: record };
const codeHashes = { code_hash: z.string().optional(), own_hash: z.string().optional() };
const training = { train_losses: z.array(z.number()), train_curve: series.optional() };
const scored = { ...method, source_hash: z.string(), ...codeHashes, ...training };

/** Runs that have no line of their own: tries, and trials that were abandoned. */
const unrecordedSchema = z.object({ id: z.string(), flops });
const unrecorded = z.array(unrecordedSchema).optional();

/** A task besides the training one. */
const taskSchema = z.object({ name: z.string(), preset: record, model_hash: z.string() });

const initSchema = z.object({
  type: z.literal("init"),
  goal: z.string(),
  preset_name: z.string(),
  /** As `--preset` gave it, with the hash of what it held. */
  preset_file: z.object({ reference: z.string(), hash: z.string() }),
  preset: record,
  validation: z.object({ name: z.string(), preset: record }),
  duel_task: taskSchema.optional(),
  second_task: taskSchema.optional(),
  second_model: z.object({ model: z.string(), hash: z.string() }).optional(),
  model_hash: z.string(),
  settings_hash: z.string(),
  /** Version 1 has this in place of `rules_version`. */
  harness_hash: z.string().optional(),
  rules_version: z.int().optional(),
  pairs: z.int(),
  jobs: z.int().optional(),
  limits: z.object({ seconds: z.number(), megabytes: z.int() }),
  ...scored,
  ...cost,
});

const duelSchema = z.object({
  champion: z.string(),
  cap: z.int().optional(),
  pairs: z.array(z.object({ sample: z.int(), seed: z.int(), champion: z.number(), challenger: z.number() })),
  p: z.number(),
});

export const curvesSchema = z.object({ steps: z.number(), curve: series, logged: z.record(z.string(), series) });
/** Means over the runs of the duel, or else of those on the training targets. */
const feedbackSchema = curvesSchema.extend({
  champion_curve: series.optional(),
  /** Those of its settings that differ from the champion's. */
  settings: z.record(z.string(), z.object({ own: z.unknown(), champion: z.unknown().optional() })),
  best: z.array(z.object({ loss: z.number(), string: z.string() })),
});

const trialSchema = z.object({
  type: z.literal("trial"),
  iteration: z.int(),
  ...scored,
  source_hash: z.string().nullable(),
  parent: z.string(),
  idea: z.string(),
  verdict: z.enum(["keep", "promising", "discard", "crash", "rejected"]),
  reason: z.string(),
  notes: z.array(z.string()),
  duel: duelSchema.nullable(),
  second: duelSchema.extend({ task: z.string() }).optional(),
  feedback: feedbackSchema.optional(),
  unrecorded,
  ...cost,
});

const rescoreSchema = z.object({
  type: z.literal("rescore"),
  reason: z.string(),
  rules_version: z.int().optional(),
  ...scored,
  ...cost,
});

/** The champion is the first of the methods. */
const plannedBoardSchema = taskSchema.extend({ methods: z.array(z.object(method)) });

const estimate = z.object({ mean: z.number(), low: z.number().nullable(), high: z.number().nullable() });
const boardSchema = z.object({
  model: z.string(),
  task: z.string().optional(),
  /** The champion first. `diff` is the champion's loss minus the row's. */
  rows: z.array(z.object({ method: z.string(), losses: z.array(z.number()), loss: estimate, diff: estimate })),
});

export const entrySchema = z.discriminatedUnion("type", [
  initSchema,
  trialSchema,
  rescoreSchema,
  z.object({ type: z.literal("unseal"), plan: z.array(plannedBoardSchema).optional(), unrecorded }),
  z.object({ type: z.literal("finish"), champion: z.string(), boards: z.array(boardSchema), ...cost }),
]);

export type Entry = z.output<typeof entrySchema>;
export type Init = z.output<typeof initSchema>;
export type Trial = z.output<typeof trialSchema>;
export type Rescore = z.output<typeof rescoreSchema>;
export type Duel = z.output<typeof duelSchema>;
export type Feedback = z.output<typeof feedbackSchema>;
export type FrozenTask = z.output<typeof taskSchema>;
export type PlannedBoard = z.output<typeof plannedBoardSchema>;
export type FinalBoard = z.output<typeof boardSchema>;
export type Finish = Extract<Entry, { type: "finish" }>;
export type Unrecorded = z.output<typeof unrecordedSchema>;
