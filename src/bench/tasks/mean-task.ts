/** For a task that is the mean of several parts: each of its rows on each of its models. */
import { InputError } from "../../common/errors.ts";
import { mean } from "../../common/math/sums.ts";
import type { Tokens } from "../../objectives/objective.ts";
import type { Preset, Universal } from "../presets/preset-schema.ts";
import type { Answer, Verdict } from "./task-kind.ts";

/** A task with such parts. The first spells its answers. */
interface Parted {
  parts: readonly { frame: { spanTexts(ids: Tokens): string[] } }[];
}

export const answerOf = ({ parts }: Parted, ids: Tokens): Answer => ({ ids, spans: parts[0].frame.spanTexts(ids) });

/** The answer with nothing in its spans. */
export const emptied = ({ spans }: Answer): Answer => ({ ids: [], spans: spans.map(() => "") });

/** Held-out prompts stand for what a user would send, so they get an answer's text, whatever `final_input` says. */
export const forHeldOut = (preset: Preset): Preset => ({ ...preset, final_input: "text" });

/** Null if any is. */
export const meanOrNull = (values: readonly (number | null)[]): number | null =>
  values.includes(null) ? null : mean(values as number[]);

/** One at a time, so that memory does not grow with their number. */
export async function inTurn<Item, Out>(items: readonly Item[], work: (item: Item) => Promise<Out>): Promise<Out[]> {
  const results: Out[] = [];
  for (const item of items) results.push(await work(item));
  return results;
}

/** The rows that a sample is optimized on, and those that it is tested on. */
export function rowsOfSample(sample: number, universal?: Universal): [train: number[], test: number[]] {
  if (!universal) return [[sample], []];
  if (sample === 0) return [universal.train, universal.test ?? []];
  throw new InputError(
    `There is no sample ${sample}: a universal task is one sample, numbered 0. Choose its rows with ` +
      "input_spec.source.universal, and repeat it with seeds.",
  );
}

export function meanVerdict(verdicts: readonly Verdict[]): Verdict {
  return {
    tokenLoss: mean(verdicts.map(({ tokenLoss }) => tokenLoss)),
    textLoss: meanOrNull(verdicts.map(({ textLoss }) => textLoss)),
    finalLoss: meanOrNull(verdicts.map(({ finalLoss }) => finalLoss)),
  };
}
