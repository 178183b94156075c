import { z } from "zod";
import type { ModelRequest } from "../../common/chat/messages.ts";
import { messageOf } from "../../common/errors.ts";
import { alsoCalled, type OptionTypes, option, required, without } from "../../common/formats/options.ts";
import { isRecord } from "../../common/formats/schema.ts";
import { type Example, isOutage, type State } from "../rollouts/state.ts";
import { type RewardFunction, Rubric } from "../rubrics/rubric.ts";
import { ENV_OPTIONS } from "./env-options.ts";
import { type EnvOptions, MultiTurnEnv } from "./multi-turn-env.ts";

type Awaitable<T> = T | Promise<T>;
type Info = Record<string, unknown>;

export type StepResult<Observation> =
  | readonly [observation: Observation, reward: number, done: boolean, info: Info]
  | readonly [observation: Observation, reward: number, terminated: boolean, truncated: boolean, info: Info];

/** The old Gym's conventions, or Gymnasium's. */
export interface Game<Observation = unknown, Action = string> {
  reset(seed: number): Awaitable<Observation | readonly [Observation, Info]>;
  step(action: Action): Awaitable<StepResult<Observation>>;
  close?(): Awaitable<void>;
}

export interface GymData<Observation = unknown, Action = string> {
  game: Game<Observation, Action>;
  done: boolean;
}

export interface GymEnvOptions<Observation = unknown, Action = string>
  extends Omit<EnvOptions<GymData<Observation, Action>>, "dataset" | "evalDataset" | "respond"> {
  /** Makes a game for one episode. */
  make(kwargs: Readonly<Record<string, unknown>>): Awaitable<Game<Observation, Action>>;
  /** What `make` is given. Without it, `make` gets no argument. */
  kwargs?: Readonly<Record<string, unknown>>;
  /** From the parser's answer to an action. If it throws, the episode ends. */
  parseAction?(text: string): Awaitable<Action>;
  /** The default gives text as it is, and anything else as JSON. */
  describe?(observation: Observation): string;
  /** The first episode's seed. Those of evaluation come after those of training. */
  seed?: number;
  numTrainEpisodes?: number;
  numEvalEpisodes?: number;
}

/** The sum of the steps' rewards. */
export const episodeReward: RewardFunction = ({ state }) =>
  state.trajectory.reduce((sum, { reward = 0 }) => sum + reward, 0);

/** A rollout is one episode, and a reply is one action. `maxTurns` is 1000 unless it is given. */
export class GymEnv<Observation = unknown, Action = string> extends MultiTurnEnv<
  GymData<Observation, Action>,
  GymEnvOptions<Observation, Action> & EnvOptions<GymData<Observation, Action>>
> {
  static readonly optionTypes: OptionTypes = {
    ...without(ENV_OPTIONS, "dataset", "evalDataset", "respond"),
    maxTurns: alsoCalled(option.number, "max_episode_steps"),
    make: required(alsoCalled(option.function, "env_cls")),
    kwargs: alsoCalled(option.object, "env_kwargs"),
    parseAction: alsoCalled(option.function, "action_parser"),
    describe: alsoCalled(option.function, "obs_to_text"),
    seed: z.int(),
    numTrainEpisodes: option.number,
    numEvalEpisodes: option.number,
  };

  constructor(options: GymEnvOptions<Observation, Action>, settled: Partial<GymEnvOptions<Observation, Action>> = {}) {
    super(options, {
      maxTurns: options?.maxTurns ?? 1000,
      rubric: options?.rubric ?? new Rubric({ rewards: { sum_step_rewards: episodeReward } }),
      dataset: (limit) => this.episodes("train", limit),
      evalDataset: (limit) => this.episodes("eval", limit),
      ...settled,
    });
    this.addStopCondition("is_done", ({ data }) => data.done);
  }

  protected async setupState(state: State<GymData<Observation, Action>>): Promise<void> {
    const game = await this.makeGame();
    state.defer(() => game.close?.());
    Object.assign(state.data, { game, done: false });
    await game.reset(Number(state.answer));
    await super.setupState(state);
  }

  protected async nextRequest(state: State<GymData<Observation, Action>>): Promise<ModelRequest> {
    return { messages: state.messages };
  }

  /** The step follows the reply at once, so the last action counts, and nothing is asked after the end. */
  protected async afterResponse(state: State<GymData<Observation, Action>>): Promise<void> {
    const { data, signal, completion } = state;
    const turn = state.trajectory[state.trajectory.length - 1];
    const { parseAction = (text: string): Action => text as Action } = this.options;
    let action: Action;
    try {
      action = await parseAction(this.parser.parseAnswer([turn.message]) ?? turn.message.content);
    } catch (error) {
      if (isOutage(error)) throw error;
      [data.done, turn.reward] = [true, 0];
      return void completion.push({ role: "user", content: `Action Parsing Error: ${messageOf(error)}` });
    }
    const result = await data.game.step(action);
    signal?.throwIfAborted();
    if (![4, 5].includes(result?.length) || !Number.isFinite(result[1]))
      throw new Error("step() must give [observation, reward, done, info], or that with truncated before info.");
    data.done = Boolean(result[2] || (result.length === 5 && result[3]));
    [turn.reward, turn.info] = [result[1], result.at(-1)];
    completion.push({ role: "user", content: this.describe(result[0]) });
  }

  private async makeGame(): Promise<Game<Observation, Action>> {
    return this.options.make(this.options.kwargs as Info);
  }

  /** A subclass may override this, in place of giving the option. */
  protected describe(observation: Observation): string {
    return (
      this.options.describe?.(observation) ??
      (typeof observation === "string" ? observation : JSON.stringify(observation))
    );
  }

  /** An episode's question is its first observation, and its answer is its seed. */
  private async episodes(split: "train" | "eval", limit: number): Promise<Example[]> {
    const { seed: lowest = 0, numTrainEpisodes = 1000, numEvalEpisodes = 20 } = this.options;
    const [first, all] = split === "train" ? [lowest, numTrainEpisodes] : [lowest + numTrainEpisodes, numEvalEpisodes];
    const [game, examples] = [await this.makeGame(), [] as Example[]];
    try {
      for (let seed = first; seed < first + Math.min(limit, all); seed++) {
        const start = await game.reset(seed);
        const hasInfo = Array.isArray(start) && start.length === 2 && isRecord(start[1]);
        examples.push({ question: this.describe(hasInfo ? start[0] : start), answer: seed });
      }
    } finally {
      await game.close?.();
    }
    return examples;
  }
}
