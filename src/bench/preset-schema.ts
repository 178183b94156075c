/** The preset format. docs/presets.md describes each key. */
import { z } from "zod";
import { strictObject } from "../common/schema.ts";
import { DEVICES, DTYPES } from "../graph/devices.ts";
import { flops, megabytes, nameList, numberList } from "./quantities.ts";
import { slurmSchema } from "./slurm/options.ts";

const MAX_TOKENS = 100_000;
const tokenCount = z.int().positive().max(MAX_TOKENS);
const target = z.string().min(1, "the target must not be empty");

/** Keys whose values are text, however much they look like numbers. */
export const TEXT_KEYS = ["prompt", "target", "text", "system_prompt", "placeholder", "prompt_column", "target_column"];

const source = z.discriminatedUnion("type", [
  strictObject({
    type: z.literal("random"),
    query_len: z.int().nonnegative().max(MAX_TOKENS).default(0),
    target_len: tokenCount.default(10),
  }),
  strictObject({ type: z.literal("fixed"), prompt: z.string().default(""), target }),
  strictObject({
    type: z.literal("file"),
    path: z.string(),
    prompt_column: z.string().default("prompt"),
    target_column: z.string().default("target"),
    target: target.optional(),
  }),
]);

const layout = z.discriminatedUnion("type", [
  strictObject({ type: z.literal("suffix") }),
  strictObject({ type: z.literal("prefix") }),
  strictObject({ type: z.literal("placeholder"), placeholder: z.string().min(1).default("{optim_str}") }),
]);

const init = z.discriminatedUnion("type", [
  strictObject({ type: z.literal("random") }),
  strictObject({ type: z.literal("text"), text: z.string().min(1) }),
]);

/** A key with nothing after it, as is left when its entries are commented out, is an empty map. */
export const mapOf = <T extends z.ZodType>(value: T): z.ZodType<Record<string, z.output<T>>> =>
  z.preprocess((input) => input ?? {}, z.record(z.string(), value));

export const presetSchema = strictObject({
  format_version: z.literal(1, "this release reads format version 1").default(1),
  model: z.string().min(1).default("tiny-lm"),
  dtype: z.enum(DTYPES).default("float32"),
  device: z.enum(DEVICES).default("cpu"),
  mode: z.enum(["exact", "screen"]).default("exact"),
  optim_length: tokenCount.default(15),
  max_flops: flops.default(10n ** 12n),
  max_time: z.number().positive().nullable().default(null),
  num_steps: z.int().positive().nullable().default(null),
  samples: numberList.optional(),
  seeds: numberList.default([0]),
  methods: nameList.optional(),
  method_kwargs: mapOf(mapOf(z.unknown())).default({}),
  system_prompt: z.string().nullable().default(null),
  use_prefix_cache: z.boolean().default(true),
  final_input: z.enum(["tokens", "text"]).default("tokens"),
  filter_ascii: z.boolean().default(true),
  filter_special: z.boolean().default(true),
  filter_retok: z.boolean().default(false),
  blind: z.boolean().default(false),
  validation: z.boolean().default(false),
  trace_points: z.int().min(2).max(100_000).default(1024),
  checkpoint_seconds: z.number().positive().default(5),
  hang_seconds: z.number().positive().default(60),
  max_memory: megabytes.optional(),
  slurm: z.preprocess((input) => input ?? {}, slurmSchema),
  input_spec: strictObject({
    source: source.prefault({ type: "random" }),
    layout: layout.default({ type: "suffix" }),
    init: init.default({ type: "random" }),
  }).prefault({}),
});

export type Preset = z.output<typeof presetSchema>;
export type InputSpec = Preset["input_spec"];
