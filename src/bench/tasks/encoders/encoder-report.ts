/** What a result says of how encoders read an answer, and the check of it. */
import { isRecord } from "../../../common/formats/schema.ts";
import { mean } from "../../../common/math/sums.ts";
import type { Tokens } from "../../../objectives/objective.ts";
import { answerOf, emptied, inTurn, meanOrNull } from "../mean-task.ts";
import type { Answer, Description, Task } from "../task-kind.ts";
import { found, near, rounded } from "../tolerance.ts";
import type { EncoderPart } from "./encoder-part.ts";

export interface EncoderTask extends Task {
  /** Each training text on each model, model by model. The task's loss is the mean of theirs. */
  parts: readonly EncoderPart[];
  heldOut: readonly EncoderPart[];
  /** Whether a result lists the parts. */
  listsParts: boolean;
}

interface StoredPart {
  model: string;
  row: number;
  prompt: string;
  target: string;
  loss: number | null;
  greedy_completion: string;
  match_rate: number;
}

async function describePart(part: EncoderPart, answer: Answer): Promise<StoredPart> {
  const input = part.finalInput(answer);
  const reading = part.fits(input) ? await part.read(input) : undefined;
  return {
    model: part.model.name,
    row: part.row,
    prompt: part.prompt,
    target: part.goal.target,
    loss: rounded(reading?.loss),
    greedy_completion: reading?.labels.join(", ") ?? "",
    match_rate: rounded(reading?.matchRate) ?? 0,
  };
}

async function describeHeldOut(task: EncoderTask, answer: Answer): Promise<Description["held_out"]> {
  const [{ heldOut }, start] = [task, answerOf(task, task.start)];
  const parts = await inTurn(heldOut, (part) => describePart(part, answer));
  const figures = {
    loss: rounded(meanOrNull(parts.map((part) => part.loss))),
    initial_loss: rounded(meanOrNull(await inTurn(heldOut, (part) => part.finalLoss(start)))),
    bare_loss: rounded(meanOrNull(await inTurn(heldOut, (part) => part.finalLoss(emptied(start))))),
    match_rate: mean(parts.map((part) => part.match_rate)),
    full_match_rate: mean(parts.map((part) => Number(near(part.match_rate, 1)))),
  };
  return { ...figures, parts };
}

/** The fields of a single text are those of the first part. */
export async function describeReadings(task: EncoderTask, ids: Tokens): Promise<Description> {
  const [[first], answer] = [task.parts, answerOf(task, ids)];
  const input = first.finalInput(answer);
  const parts = await inTurn(task.parts, (part) => describePart(part, answer));
  return {
    initial_span_strings: first.frame.spanTexts(task.start),
    span_strings: [...answer.spans],
    full_prompt: first.model.tokenizer.decode(input),
    full_input_tokens: input,
    greedy_completion: parts[0].greedy_completion,
    match_rate: mean(parts.map((part) => part.match_rate)),
    ...(task.listsParts && { parts }),
    ...(task.heldOut.length > 0 && { held_out: await describeHeldOut(task, answer) }),
  };
}

/** Where what is stored differs from what was computed again. A model may have been renamed since. */
function differences(stored: unknown, again: unknown, field: string): string[] {
  if (isRecord(again) && isRecord(stored)) {
    const keys = Object.keys(again).filter((key) => key !== "model");
    return keys.flatMap((key) => differences(stored[key], again[key], field ? `${field}.${key}` : key));
  }
  if (Array.isArray(again) && Array.isArray(stored) && again.length === stored.length && again.some(isRecord))
    return again.flatMap((item, i) => differences(stored[i], item, `${field}[${i}]`));
  if (typeof again === "number" && typeof stored === "number")
    return near(stored, again) ? [] : [`${field} is ${stored}, and the tokens give ${again}`];
  return JSON.stringify(stored) === JSON.stringify(again) ? [] : [`${field} is not what the tokens give`];
}

export async function checkReadings(
  task: EncoderTask,
  ids: Tokens,
  stored: Record<string, unknown>,
): Promise<string[]> {
  return [
    ...found([!task.parts.every((part) => part.accepts(ids)) && "best_token_ids does not pass filter_retok"]),
    ...differences(stored, await describeReadings(task, ids), ""),
  ];
}
