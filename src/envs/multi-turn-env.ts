/** The rollout loop. Every environment runs on it. */
import { z } from "zod";
import { type Message, type ModelRequest, type ModelResponse, OverlongPromptError } from "../common/chat/messages.ts";
import { InputError, messageOf } from "../common/errors.ts";
import { parseWith, strictObject } from "../common/schema.ts";
import { withDeadline } from "../common/timer.ts";
import { type Dataset, tasksOf } from "./dataset.ts";
import { Environment } from "./environment.ts";
import { Parser } from "./parsers.ts";
import { type AnyState, Rubric, type Scorer } from "./rubric.ts";
import { type RolloutOptions, State, type Task } from "./state.ts";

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
  /** The most replies of the model. */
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

/** A number of 0 or less lifts a limit, as in verifiers. */
const overridesSchema = strictObject({
  system_prompt: z.string(),
  max_turns: z.int(),
  max_total_completion_tokens: z.int(),
  timeout_seconds: z.number().positive(),
  mask_all_failed_tool_calls: z.boolean(),
}).partial();

export const camelCase = (name: string): string => name.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());
const now = (): number => Date.now() / 1000;
const asError = (thrown: unknown): Error => (thrown instanceof Error ? thrown : new Error(messageOf(thrown)));

export class MultiTurnEnv<
  Data = Record<string, unknown>,
  Options extends EnvOptions<Data> = EnvOptions<Data>,
> extends Environment {
  protected readonly options: Options;
  readonly parser: Parser;
  readonly rubric: Scorer;
  private readonly stops: Map<string, StopCondition<Data>>;

  constructor(options: Options) {
    super();
    this.options = { ...options };
    this.parser = options.parser ?? new Parser();
    this.rubric = options.rubric ?? new Rubric();
    this.stops = new Map(Object.entries(options.stopConditions ?? {}));
  }

  get hasGroupRewards(): boolean {
    return this.rubric.hasGroupRewards;
  }

  addStopCondition(name: string, holds: StopCondition<Data>): void {
    this.stops.set(name, holds);
  }

  configure(overrides: Readonly<Record<string, unknown>>): void {
    for (const [name, value] of Object.entries(parseWith(overridesSchema, overrides, "extra_env_kwargs")))
      Object.assign(this.options, { [camelCase(name)]: value });
  }

  async tasks(limit = Infinity, split: "eval" | "train" = "eval"): Promise<Task[]> {
    const { dataset, evalDataset, systemPrompt, fewShot = [] } = this.options;
    const chosen = split === "eval" ? (evalDataset ?? dataset) : (dataset ?? evalDataset);
    if (!chosen) throw new InputError("The environment has no dataset.");
    return tasksOf(chosen, systemPrompt ? [{ role: "system", content: systemPrompt }, ...fewShot] : fewShot, limit);
  }

  async generate(task: Task, options: RolloutOptions): Promise<State<Data>> {
    const state = new State<Data>(task, this.parser, options.client.model);
    const fail = (error: unknown): void => {
      state.error ??= asError(error);
      state.stopCondition = "has_error";
    };
    state.timing.generation.start = now();
    let own: AbortSignal | undefined;
    await withDeadline(this.options.timeoutSeconds, options.signal, (signal) => {
      state.signal = own = signal;
      return this.play(state, { ...options, signal });
    }).catch((error) => {
      if (own?.aborted) state.stopCondition = "timeout_reached";
      else if (error instanceof OverlongPromptError)
        [state.stopCondition, state.isTruncated] = ["prompt_too_long", true];
      else fail(error);
    });
    state.signal = options.signal;
    if (!options.signal?.aborted)
      await Promise.resolve()
        .then(() => this.afterRollout(state))
        .catch(fail);
    state.timing.generation.end = now();
    if (!options.signal?.aborted && !(state.error instanceof InputError)) return state;
    await state.release();
    throw options.signal?.aborted ? options.signal.reason : state.error;
  }

  async score(states: readonly AnyState[]): Promise<void> {
    const start = now();
    for (const state of states) Object.assign(state.metrics, this.measure(state));
    await this.rubric.score(states);
    for (const state of states) {
      state.reward = state.isScorable ? (state.reward ?? 0) : null;
      state.timing.scoring = { start, end: now() };
    }
  }

  // Subclasses override what follows.

  protected setupState(state: State<Data>): Awaitable<void> {
    return this.options.setup?.(state);
  }

  protected envResponse(state: State<Data>): Awaitable<string | readonly Message[]> {
    if (!this.options.respond)
      throw new InputError("A MultiTurnEnv needs `respond`, or a subclass with `envResponse`.");
    return this.options.respond(state);
  }

  /** Adds the environment's part to the completion, and gives what to ask next. Undefined leaves it to a stop condition. */
  protected async nextRequest(state: State<Data>, signal: AbortSignal): Promise<ModelRequest | undefined> {
    if (state.trajectory.length > 0) {
      const answer = await this.envResponse(state);
      signal.throwIfAborted();
      state.completion.push(...(typeof answer === "string" ? [{ role: "user" as const, content: answer }] : answer));
    }
    return { messages: state.messages };
  }

  protected afterResponse(_state: State<Data>, _response: ModelResponse): Awaitable<void> {}

  /** Runs after the last turn, before scoring, however the turns ended. */
  protected afterRollout(_state: State<Data>): Awaitable<void> {}

  /** Metrics that every rollout gets, whatever the rubric is. */
  protected measure(state: State<Data>): Record<string, number> {
    return { num_turns: state.trajectory.length };
  }

  /** Why the rollout should end now, if it should. The model's last reply has not been answered yet. */
  protected limitReached({ trajectory, usage }: State<Data>): string | undefined {
    const { maxTurns = 0, maxTotalCompletionTokens = 0 } = this.options;
    if (maxTotalCompletionTokens > 0 && usage.outputTokens >= maxTotalCompletionTokens)
      return "max_total_completion_tokens_reached";
    return maxTurns > 0 && trajectory.length >= maxTurns ? "max_turns_reached" : undefined;
  }

  private async stopReason(state: State<Data>): Promise<string | undefined> {
    for (const [name, holds] of this.stops) if (await holds(state)) return name;
    return undefined;
  }

  /** After a time-out it may still be running, so it looks at the signal before it changes the state. */
  private async play(
    state: State<Data>,
    { client, sampling, signal }: RolloutOptions & { signal: AbortSignal },
  ): Promise<void> {
    const { timing, usage } = state;
    const stopped = (reason: string | undefined): boolean => {
      signal.throwIfAborted();
      state.stopCondition = reason;
      return reason !== undefined;
    };
    timing.setup.start = timing.setup.end = now();
    await this.setupState(state);
    timing.setup.end = now();
    while (!stopped((await this.stopReason(state)) ?? this.limitReached(state))) {
      const began = now();
      const request = await this.nextRequest(state, signal);
      const asked = now();
      timing.env += asked - began;
      if (!request) continue;
      if (stopped(await this.stopReason(state))) return;

      state.tools = request.tools ?? [];
      const response = await client.respond({ ...request, sampling: { ...request.sampling, ...sampling }, signal });
      signal.throwIfAborted();
      timing.model += now() - asked;
      const { message, isTruncated = false } = response;
      state.completion.push(message);
      state.trajectory.push({ message, isTruncated });
      state.isTruncated ||= isTruncated;
      usage.inputTokens += response.usage?.inputTokens ?? 0;
      usage.outputTokens += response.usage?.outputTokens ?? 0;
      await this.afterResponse(state, response);
    }
  }
}

/** One reply, which is then scored. */
export class SingleTurnEnv<Data = Record<string, unknown>> extends MultiTurnEnv<Data> {
  constructor(options: Omit<EnvOptions<Data>, "maxTurns" | "respond">) {
    super({ ...options, maxTurns: 1 });
  }
}
