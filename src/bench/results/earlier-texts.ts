import type { Experiment } from "../experiments/experiment.ts";
import { describeStop } from "../runs/run.ts";
import { textOf } from "../tasks/task-kind.ts";
import { checkTokens, type StoredResult } from "./result-checks.ts";

/**
 * A result of version 1 of the rules, with today's values in the fields that version 2 redefined and that no board ranks
 * by. If that passes the checks, then only those fields are out of date.
 */
export async function withTodaysTexts(result: StoredResult, experiment: Experiment): Promise<StoredResult> {
  const { tasks } = experiment;
  const { best_token_ids: ids, stopped_on: stop } = result;
  const task = tasks.get(result.sample_id, result.seed);
  if ([ids, stop?.token_ids ?? ids].some((tokens) => checkTokens("", tokens, task).length > 0)) return result;
  const { span_strings, initial_span_strings, full_prompt, greedy_completion, parts, held_out } = await tasks.describe(
    task,
    ids,
  );
  return {
    ...result,
    ...{ span_strings, initial_span_strings, full_prompt, greedy_completion, parts, held_out },
    target: task.targetText,
    best_string: textOf(tasks, task, ids),
    text_loss: (await tasks.judge(task, ids)).textLoss,
    stopped_on: stop && { ...stop, ...(await describeStop(experiment, task, stop.token_ids)) },
  } as StoredResult;
}
