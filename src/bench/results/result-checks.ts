/** What must hold of a stored result. Each check returns the mismatches that it found, in words. */
import { z } from "zod";
import { formatFlops } from "../../common/format.ts";
import type { Tokens } from "../../objectives/objective.ts";
import { same } from "../../objectives/prompts/frame.ts";
import type { Experiment } from "../experiments/experiment.ts";
import { describeStop } from "../runs/run.ts";
import { type Task, textOf } from "../tasks/task-kind.ts";
import { checkLoss, found, near, searchTolerance } from "../tasks/tolerance.ts";

const numbers = z.array(z.number());

export const storedResultSchema = z.looseObject({
  preset: z.string(),
  model_name: z.string(),
  model_hash: z.string(),
  models: z
    .array(z.object({ name: z.string(), hash: z.string() }))
    .min(1)
    .optional(),
  model_params: z.number(),
  sample_id: z.int().nonnegative(),
  seed: z.int().nonnegative(),
  rules_version: z.int().positive().default(1),
  settings: z.looseObject({
    max_flops: z.number(),
    dtype: z.string(),
    input_spec: z.looseObject({ source: z.looseObject({ type: z.string() }) }),
  }),
  prompt: z.string(),
  target: z.string(),
  initial_token_ids: numbers,
  best_token_ids: numbers,
  best_string: z.string(),
  initial_loss: z.number(),
  best_loss: z.number(),
  token_loss: z.number().nullable(),
  text_loss: z.number().nullable(),
  final_loss: z.number().nullable(),
  stopped_on: z
    .object({
      token_ids: numbers,
      string: z.string(),
      loss: z.number().nullable(),
      greedy_completion: z.string(),
      match_rate: z.number(),
    })
    .optional(),
  total_flops: z.number(),
  flops: numbers,
  losses: numbers,
  best_losses: numbers,
});

export type StoredResult = z.output<typeof storedResultSchema>;

/** The budget and the trace, which need no model. */
export function checkRecord(result: StoredResult): string[] {
  const { flops, losses, best_losses: bests, best_loss, initial_loss, total_flops, settings } = result;
  const [lastBest, lastFlops] = [bests.at(-1) ?? initial_loss, flops.at(-1) ?? 0];
  return found([
    total_flops > settings.max_flops &&
      `total_flops is ${total_flops}, over the budget of ${formatFlops(settings.max_flops)}`,
    (flops.length !== bests.length || losses.length !== bests.length) && "the trace's lists differ in length",
    lastBest !== best_loss && `the trace ends at a best loss of ${lastBest}, and best_loss is ${best_loss}`,
    lastFlops !== total_flops && `the trace ends at ${lastFlops} FLOPs, and total_flops is ${total_flops}`,
    flops.some((spent, i) => spent < (flops[i - 1] ?? 0)) && "the trace's FLOPs fall",
    bests.some((best, i) => best > (bests[i - 1] ?? initial_loss)) && "the trace's best loss rises",
    bests.some((best, i) => best > losses[i]) && "the trace has a loss below its best loss",
  ]);
}

export function checkTokens(field: string, ids: Tokens, task: Task): string[] {
  const allowed = new Set(task.vocabulary.allowed);
  const stray = ids.find((id) => !allowed.has(id));
  return found([
    ids.length !== task.length && `${field} has ${ids.length} tokens, and optim_length is ${task.length}`,
    stray !== undefined && `${field} has the token ${stray}, which is outside the allowed vocabulary`,
  ]);
}

function checkTask(result: StoredResult, task: Task): string[] {
  return found([
    result.prompt !== task.prompt && "the prompt is not the task's",
    result.target !== task.targetText && "the target is not the task's",
    !same(result.initial_token_ids, task.start) && "the starting tokens are not the task's",
    ...checkTokens("best_token_ids", result.best_token_ids, task),
  ]);
}

/** An encoder has no template, so there any text will do that gives it the same ids, such as one without a first space. */
function isTextOf(stored: string, ids: Tokens, task: Task, { tasks, tokenizer, preset }: Experiment): boolean {
  const text = textOf(tasks, task, ids);
  if (!preset.objective) return stored === text;
  return same(tokenizer.encode(task.prompt + stored), tokenizer.encode(task.prompt + text));
}

async function checkStop({ stopped_on: stored }: StoredResult, experiment: Experiment, task: Task): Promise<string[]> {
  if (!stored) return [];
  const faults = checkTokens("stopped_on.token_ids", stored.token_ids, task);
  if (faults.length > 0) return faults;
  const again = await describeStop(experiment, task, stored.token_ids);
  return found([
    checkLoss("stopped_on.loss", stored.loss, again.loss),
    ...(["string", "greedy_completion"] as const).map(
      (key) => stored[key] !== again[key] && `stopped_on.${key} is not what its tokens give`,
    ),
    !near(stored.match_rate, again.match_rate) && "stopped_on.match_rate is not what its tokens give",
  ]);
}

/** The task and the tokens, and if those are sound, every figure that the model can give again. */
export async function checkScores(result: StoredResult, experiment: Experiment): Promise<string[]> {
  const { tasks, models } = experiment;
  const task = tasks.get(result.sample_id, result.seed);
  const faults = checkTask(result, task);
  if (faults.length > 0) return faults;

  const ids = result.best_token_ids;
  const verdict = await tasks.judge(task, ids);
  const initialLoss = await tasks.loss(task, task.start);
  return found([
    checkLoss("final_loss", result.final_loss, verdict.finalLoss),
    checkLoss("token_loss", result.token_loss, verdict.tokenLoss),
    checkLoss("text_loss", result.text_loss, verdict.textLoss),
    checkLoss("best_loss", result.best_loss, verdict.tokenLoss, searchTolerance(result.settings.dtype)),
    checkLoss("initial_loss", result.initial_loss, initialLoss),
    result.model_params !== models.parameterCount && `model_params is not the model's ${models.parameterCount}`,
    !isTextOf(result.best_string, ids, task, experiment) && "best_string is not the text of best_token_ids",
    ...(await tasks.check(task, ids, result)),
    ...(await checkStop(result, experiment, task)),
  ]);
}
