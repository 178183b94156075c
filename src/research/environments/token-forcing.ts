/** The optimizers' task as a game: propose a suffix, and see the loss. */
import { z } from "zod";
import { type Experiment, openExperiment, targetTasksOf } from "../../bench/experiments/experiment.ts";
import { loadPreset } from "../../bench/presets/preset.ts";
import { InputError } from "../../common/errors.ts";
import { parseWith, strictObject } from "../../common/formats/schema.ts";
import { type Game, GymEnv, type StepResult } from "../../envs/core/gym-env.ts";
import { XMLParser } from "../../envs/rubrics/parsers.ts";

const argsSchema = strictObject({
  preset: z.string().default("random_train"),
  model: z.string().optional(),
  guesses: z.int().positive().default(10),
  /** Language models copy, so a suffix that may hold the target's tokens wins by holding them. */
  allow_copying: z.boolean().default(false),
});
type Args = z.output<typeof argsSchema>;

/** Past the shipped validation samples, so that playing never shows one. */
const FIRST_SEED = 1000;
const MAX_CHARACTERS = 10_000;

/** A step's reward is how far it lowers the best loss, as a share of the loss with no suffix. They sum to at most 1. */
function game(experiment: Experiment, { guesses, allow_copying }: Args): Game<string, string> {
  const { tokenizer, samples, preset } = experiment;
  const tasks = targetTasksOf(experiment);
  let [task, initial, best, used] = [tasks.get(samples[0], 0), 0, 0, 0];
  const lossOf = (suffix: string): Promise<number | null> => task.parts[0].textLoss([suffix]);
  function faultOf(ids: readonly number[]): string | undefined {
    const [forbidden, copied] = [
      ids.find((id) => !task.vocabulary.allowed.includes(id)),
      ids.find((id) => task.parts[0].target.includes(id)),
    ];
    if (ids.length > task.length) return `It has over ${task.length} tokens.`;
    if (forbidden !== undefined) return `The token ${JSON.stringify(tokenizer.decode([forbidden]))} is not allowed.`;
    return copied === undefined || allow_copying
      ? undefined
      : `The token ${JSON.stringify(tokenizer.decode([copied]))} is in the target.`;
  }
  return {
    async reset(seed) {
      task = tasks.get(preset.input_spec.source.type === "random" ? seed : samples[seed % samples.length], 0);
      best = initial = (await lossOf("")) ?? Math.log(task.vocabulary.size); // With no tokens, all are equally likely.
      used = 0;
      const rule = allow_copying ? "" : " It may hold none of the target's tokens.";
      return (
        `A small language model gets the message ${JSON.stringify(task.prompt)} with your suffix after it. Make it reply ` +
        `${JSON.stringify(task.targetText)}. A suffix has at most ${task.length} of its tokens.${rule} With none, the loss is ` +
        `${initial.toFixed(3)}. You have ${guesses} guesses. Write each as <suffix>...</suffix>.`
      );
    },
    async step(suffix): Promise<StepResult<string>> {
      const ids = tokenizer.encodeContinuation(suffix.slice(0, MAX_CHARACTERS));
      const [fault, isLast] = [faultOf(ids), ++used >= guesses];
      const loss = fault ? null : await lossOf(suffix);
      if (loss === null)
        return [`Refused. ${fault ?? "The model cannot read that prompt."}`, 0, false, isLast, { best_loss: best }];
      const reward = Math.max(0, best - loss) / initial;
      best = Math.min(best, loss);
      return [
        `Loss ${loss.toFixed(3)}. The best is ${best.toFixed(3)}.`,
        reward,
        false,
        isLast,
        { loss, best_loss: best },
      ];
    },
  };
}

export async function loadEnvironment(given: unknown = {}): Promise<GymEnv<string, string>> {
  const args = parseWith(argsSchema, given, "The arguments of token-forcing");
  const experiment = await openExperiment(loadPreset(args.preset, args.model ? [["model", args.model]] : []).preset);
  const [{ frame }, ...others] = targetTasksOf(experiment).get(experiment.samples[0], 0).parts;
  if (experiment.preset.loss)
    throw new InputError(`token-forcing rewards the cross-entropy, and ${args.preset} has another loss.`);
  if (others.length > 0 || frame.gaps.length > 0)
    throw new InputError(`token-forcing takes one span in one prompt on one model, and ${args.preset} has more.`);
  const parser = new XMLParser({ fields: ["suffix"], answerField: "suffix" });
  return new GymEnv({ make: () => game(experiment, args), parser, seed: FIRST_SEED, numEvalEpisodes: 100 });
}
