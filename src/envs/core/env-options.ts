/** The options that all environments share, and how `-x` overrides them. */
import { z } from "zod";
import type { Message } from "../../common/chat/messages.ts";
import { InputError } from "../../common/errors.ts";
import {
  type ClassWithOptions,
  listsItsOptions,
  type OptionTypes,
  option,
  ourName,
  UnknownOptionError,
} from "../../common/formats/options.ts";
import { isRecord, parseWith } from "../../common/formats/schema.ts";
import { type Dataset, messagesSchema } from "../datasets/dataset.ts";
import type { State } from "../rollouts/state.ts";
import type { Parser } from "../rubrics/parsers.ts";
import type { Scorer } from "../rubrics/rubric.ts";

type Awaitable<T> = T | Promise<T>;
export type StopCondition<Data = Record<string, unknown>> = (state: State<Data>) => Awaitable<boolean>;

export interface EnvOptions<Data = Record<string, unknown>> {
  dataset?: Dataset;
  /** Evaluation uses this if it is given, and otherwise `dataset`. */
  evalDataset?: Dataset;
  systemPrompt?: string;
  fewShot?: readonly Message[];
  parser?: Parser;
  rubric?: Scorer;
  /** The most replies of the model. A number of 0 or less lifts this limit, and the next. */
  maxTurns?: number;
  maxTotalCompletionTokens?: number;
  /** For a rollout, from its set-up to its last turn. What it has done by then is scored. */
  timeoutSeconds?: number;
  /** Runs before the first turn. `state.defer` takes what must be undone. */
  setup?(state: State<Data>): Awaitable<void>;
  /** The environment's messages after a reply of the model. */
  respond?(state: State<Data>): Awaitable<string | readonly Message[]>;
  /** Asked before each turn, and after the environment has answered. The first that holds ends the rollout. */
  stopConditions?: Readonly<Record<string, StopCondition<Data>>>;
}

const dataset = z.custom(
  (given) => typeof given === "function" || (typeof given === "object" && Symbol.iterator in Object(given)),
  "expected a list of examples, or a function that gives them. readDataset(path) reads a file",
);

export const ENV_OPTIONS: OptionTypes<EnvOptions> = {
  dataset,
  evalDataset: dataset,
  systemPrompt: option.text,
  fewShot: messagesSchema,
  parser: option.having("parseAnswer", "a Parser"),
  rubric: option.having("score", "a Rubric"),
  maxTurns: option.number,
  maxTotalCompletionTokens: option.number,
  timeoutSeconds: option.positive,
  setup: option.function,
  respond: option.function,
  stopConditions: z.record(z.string(), option.function),
};

const typeLike = (value: unknown): z.ZodType =>
  ({ string: option.text, number: option.number, boolean: option.flag, function: option.function })[
    typeof value as string
  ] ?? (Array.isArray(value) ? option.list : isRecord(value) ? option.object : z.unknown());

const inSnakeCase = (types: OptionTypes): OptionTypes =>
  Object.fromEntries(Object.entries(types).map(([name, type]) => [name.replace(/[A-Z]/g, "_$&").toLowerCase(), type]));

/**
 * `overrides` under our names, checked. A subclass that does not list its options has those that it holds already, each
 * of its present type.
 */
export function readOverrides(
  type: ClassWithOptions,
  held: object,
  overrides: Readonly<Record<string, unknown>>,
): Record<string, unknown> {
  const own = listsItsOptions(type) ? [] : Object.entries(held).filter(([name]) => !Object.hasOwn(ENV_OPTIONS, name));
  const types = { ...Object.fromEntries(own.map(([name, value]) => [name, typeLike(value)])), ...type.optionTypes };
  const where = `extra_env_kwargs of ${type.name}`;
  const read: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(overrides)) {
    const ours = ourName(name, types);
    if (!ours) throw new UnknownOptionError(where, name, inSnakeCase(types));
    if (ours in read) throw new InputError(`${where}: ${ours} is given twice.`);
    parseWith(types[ours], value, `${where}: ${name}`);
    read[ours] = value;
  }
  return read;
}
