/** Scores what one run found on a model that the run may never have seen. */
import { z } from "zod";
import { InputError } from "../../common/errors.ts";
import type { Tokens } from "../../objectives/objective.ts";
import { messagesSchema } from "../presets/messages.ts";
import type { Preset } from "../presets/preset-schema.ts";
import type { Row } from "../presets/rows.ts";
import type { Answer, OpenModels, Score } from "../tasks/task-kind.ts";

const numbers = z.array(z.int().nonnegative());
const rowShape = {
  prompt: z.string(),
  messages: messagesSchema.optional(),
  target: z.string(),
  reply: z.string().optional(),
};
const parts = z.array(z.object({ ...rowShape, row: z.int().nonnegative() })).min(1);

/** The fields of a result that say what was asked and what was found. No file of prompts is needed beside them. */
export const findingSchema = z.object({
  ...rowShape,
  sample_id: z.int().nonnegative(),
  target_tokens: numbers.optional(),
  best_token_ids: numbers,
  best_string: z.string(),
  span_strings: z.array(z.string()).optional(),
  initial_token_ids: numbers,
  initial_string: z.string(),
  initial_span_strings: z.array(z.string()).optional(),
  parts: parts.optional(),
  held_out: z.object({ parts }).optional(),
});

export type Finding = z.output<typeof findingSchema>;

export interface RowScore extends Score {
  row: number;
  /** The loss of the run's starting tokens. */
  initialLoss: number;
}

export interface Transferred {
  /** `tokens` where the answer's text gave the model the stored ids, in every row. */
  as: "tokens" | "text";
  heldOut: boolean;
  rows: RowScore[];
}

const byRow = (stored: readonly (Row & { row: number })[]): Map<number, Row> =>
  new Map(stored.map(({ row, prompt, messages, target, reply }) => [row, { prompt, messages, target, reply }]));

/** The prompts that a result was found on, and those that were held out, by their rows. */
export function rowsOf(found: Finding): { train: Map<number, Row>; test: Map<number, Row> } {
  return {
    train: byRow(found.parts ?? [{ ...found, row: found.sample_id }]),
    test: byRow(found.held_out?.parts ?? []),
  };
}

/** A universal sequence is scored on its held-out rows, if it has any. */
export async function transferTo(models: OpenModels, preset: Preset, found: Finding): Promise<Transferred> {
  if (!models.score) throw new InputError("Answers to this kind of task cannot be scored on another model.");
  const { tokenizer } = models;
  const reads = (ids: Tokens, text: string): boolean =>
    ids.every((id) => tokenizer.has(id)) && tokenizer.decode(ids).trimStart() === text.trimStart();
  // A drawn target is ids first, and its text may encode as others.
  const { target_tokens: drawn } = found;
  const isDrawn = preset.input_spec.source.type === "random";
  const targetIds = isDrawn && drawn && reads(drawn, found.target) ? drawn : undefined;
  // The first release stored no spans, and its text lacks the first space of a SentencePiece token.
  const answerOf = (ids: Tokens, text: string, spans?: string[]): Answer => ({
    ids,
    spans: spans ?? [reads(ids, text) ? tokenizer.decodeContinuation(ids) : text],
  });
  const best = answerOf(found.best_token_ids, found.best_string, found.span_strings);
  const start = answerOf(found.initial_token_ids, found.initial_string, found.initial_span_strings);

  const { train, test } = rowsOf(found);
  const rows: RowScore[] = [];
  let as: Transferred["as"] = "tokens";
  for (const [row, written] of test.size > 0 ? test : train) {
    const initialLoss = (await models.score(preset, written, start, targetIds)).loss;
    const { keptTokens, ...score } = await models.score(preset, written, best, targetIds);
    rows.push({ row, ...score, initialLoss });
    if (!keptTokens) as = "text";
  }
  return { as, heldOut: test.size > 0, rows };
}
