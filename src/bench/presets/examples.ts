/** Where prompts and targets come from. */
import { InputError } from "../../common/errors.ts";
import { plural } from "../../common/format.ts";
import { hashData } from "../../common/hash.ts";
import { Rng } from "../../common/math/rng.ts";
import type { Tokenizer } from "../../models/tokenizers/tokenizer.ts";
import type { Tokens } from "../../objectives/objective.ts";
import type { InputSpec, Universal } from "./preset-schema.ts";
import { conversationRow, type Row, readPromptRows } from "./rows.ts";

export interface Example extends Row {
  targetIds: Tokens;
}

export interface Examples {
  /** The samples to run when the preset names none. */
  defaultSamples: number[];
  /** The source as results record it. A file is known by its content, wherever it lies and however it was saved. */
  identity: Record<string, unknown>;
  /** All that was written, as opposed to drawn. */
  rows: readonly Row[];
  /** With this there is one sample, which takes all the training rows, and `get` is asked for rows. */
  universal?: Universal;
  /** Depends on the sample and not on the seed, so that seeds are repeated attempts at one target. */
  get(sample: number, tokenizer: Tokenizer, allowed: Tokens): Example;
}

type Source = InputSpec["source"];

export function exampleOf(row: Row, tokenizer: Tokenizer): Example {
  return { ...row, targetIds: tokenizer.encodeContinuation(row.target) };
}

function randomExamples(source: Extract<Source, { type: "random" }>): Examples {
  return {
    defaultSamples: [0],
    identity: source,
    rows: [],
    get(sample, tokenizer, allowed) {
      const rng = new Rng("example", sample);
      const draw = (length: number): number[] => Array.from({ length }, () => rng.pick(allowed));
      const targetIds = draw(source.target_len);
      return { prompt: tokenizer.decode(draw(source.query_len)), target: tokenizer.decode(targetIds), targetIds };
    },
  };
}

/** A held-out row that repeats a training row's prompt would flatter the held-out figures as much as a shared one. */
function checkHeldOut(rows: readonly Row[], { train, test = [] }: Universal, path: string): void {
  const keyOf = (row: number): string => JSON.stringify(rows[row].messages ?? rows[row].prompt);
  const trained = new Map(train.map((row) => [keyOf(row), row]));
  const leak = test.find((row) => trained.has(keyOf(row)));
  if (leak === undefined) return;
  throw new InputError(
    `In ${path}, test row ${leak} has the prompt of train row ${trained.get(keyOf(leak))}, so it is not held out.`,
  );
}

/** `path` names where the rows came from, for an error. */
export function rowExamples(rows: readonly Row[], path: string, universal?: Universal): Examples {
  const rowAt = (index: number): Row => {
    if (index < rows.length) return rows[index];
    const size = `${path} has ${plural(rows.length, "row")}, numbered from 0.`;
    throw new InputError(`There is no ${universal ? "row" : "sample"} ${index}: ${size}`);
  };
  const used = universal ? [...universal.train, ...(universal.test ?? [])].map(rowAt) : rows;
  if (universal) checkHeldOut(rows, universal, path);
  const hash = hashData(
    rows.map(({ prompt, messages, target, reply }) => [messages ?? prompt, reply ? { reply } : target]),
  );
  return {
    defaultSamples: universal ? [0] : [...rows.keys()],
    identity: { type: "file", rows: rows.length, hash, ...(universal && { universal }) },
    rows: used,
    universal,
    get: (sample, tokenizer) => exampleOf(rowAt(sample), tokenizer),
  };
}

export function openExamples(source: Source): Examples {
  if (source.type === "random") return randomExamples(source);
  if (source.type === "file") return rowExamples(readPromptRows(source), source.path, source.universal);
  const { prompt, messages, target } = source;
  const row = messages ? conversationRow(messages, target) : { prompt, target };
  return { defaultSamples: [0], identity: source, rows: [row], get: (_, tokenizer) => exampleOf(row, tokenizer) };
}
