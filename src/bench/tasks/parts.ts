/** For a task that is the mean of several parts. */
import { mean } from "../../common/math/sums.ts";
import type { Tokens } from "../../objectives/objective.ts";
import type { Preset } from "../presets/preset-schema.ts";
import type { Answer } from "./kind.ts";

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
