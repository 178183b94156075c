/** An Inspect task as an environment. Inspect runs its solvers, sandboxes and scorers, and we are its model. */
import { z } from "zod";
import type { Message, ModelRequest, ModelResponse } from "../../common/chat/messages.ts";
import { messageFromOpenAI } from "../../common/chat/openai-format.ts";
import { InputError } from "../../common/errors.ts";
import { parseWith } from "../../common/schema.ts";
import { withDeadline } from "../../common/timer.ts";
import { MultiTurnEnv } from "../multi-turn-env.ts";
import { Rubric } from "../rubric.ts";
import type { Example, RolloutOptions, State, Task } from "../state.ts";
import { addedSince } from "../transcript.ts";
import { replyToJson, requestSchema } from "./protocol.ts";
import { PythonBridge } from "./python-bridge.ts";

/** Any other argument goes to the task. */
const argsSchema = z.object({
  env_type: z.enum(["task", "single_turn", "multi_turn"]).default("task"),
  max_turns: z.int().positive().default(10),
  max_samples: z.int().positive().optional(),
  sandbox_type: z.string().optional(),
  sandbox_config: z.string().optional(),
  include_bash: z.boolean().default(true),
  include_submit: z.boolean().default(true),
  scoring_mode: z.enum(["live", "custom"]).optional(),
  custom_reward_fn: z.string().optional(),
  grader: z.string().optional(),
});

const outcomeSchema = z.object({
  /** Each scorer's value, under "", or its several values. */
  scores: z.record(z.string(), z.record(z.string(), z.number().nullable())),
  error: z.string().nullable(),
  messages: z.array(messageFromOpenAI),
  stop_condition: z.string(),
});
const stepSchema = z.object({
  request: requestSchema.optional(),
  is_scoring: z.boolean().optional(),
  outcome: outcomeSchema.optional(),
});
const examplesSchema = z.array(z.looseObject({ prompt: z.array(messageFromOpenAI) }));

interface Session {
  /** Answers Inspect's request, and waits for what it does next. */
  advance(answer: object): Promise<void>;
  advancing?: Promise<void>;
  step: z.output<typeof stepSchema>;
  seen: readonly Message[];
}

interface InspectData {
  inspectScores: z.output<typeof outcomeSchema>["scores"];
}

/** The sum of the scorers' values. One that gives several counts by their mean. */
const rubric = new Rubric().add("inspect_score", ({ state }) => {
  const scores = Object.entries((state.data as InspectData).inspectScores);
  if (scores.length === 0) throw new Error("no scorer gave a value.");
  let total = 0;
  for (const [name, parts] of scores) {
    for (const [part, value] of Object.entries(parts)) {
      if (value === null) throw new Error(`${name} gave no value.`);
      state.metrics[part ? `inspect_${name}_${part}` : `inspect_${name}`] = value;
      total += value / Object.keys(parts).length;
    }
  }
  return total;
});

export class InspectEnv extends MultiTurnEnv<InspectData> {
  private readonly bridge: PythonBridge;
  private readonly sessions = new WeakMap<object, Session>();

  constructor(task: string, given: Readonly<Record<string, unknown>>) {
    const {
      max_samples = Infinity,
      max_turns,
      scoring_mode,
      ...settings
    } = parseWith(argsSchema, given, `The arguments of ${task}`);
    if (scoring_mode && (scoring_mode === "custom") !== Boolean(settings.custom_reward_fn))
      throw new InputError('The scoring_mode "custom" and a custom_reward_fn go together.');
    const task_args = Object.fromEntries(Object.entries(given).filter(([key]) => !(key in argsSchema.shape)));
    super({
      rubric,
      maxTurns: settings.env_type === "single_turn" ? 1 : max_turns,
      dataset: (limit) => this.examples(Math.min(limit, max_samples)),
    });
    this.bridge = new PythonBridge(() => {
      const time_limit = this.options.timeoutSeconds && Math.ceil(this.options.timeoutSeconds);
      return { service: "inspect", task, task_args, settings: { ...settings, time_limit } };
    });
  }

  close(): Promise<void> {
    return this.bridge.close();
  }

  /** Inspect scores a sample as soon as it is solved, while it has its sandbox. A grader may call the model then. */
  async generate(task: Task, options: RolloutOptions): Promise<State<InspectData>> {
    const state = await super.generate(task, options);
    const session = this.sessions.get(state);
    if (!session || state.error) return state;
    try {
      await withDeadline(undefined, options.signal, (signal) => this.finish(state, session, { ...options, signal }));
    } catch (error) {
      [state.error, state.stopCondition] = [error as Error, "has_error"];
      if (options.signal?.aborted || error instanceof InputError) throw await state.release().then(() => error);
    }
    return state;
  }

  protected async setupState(state: State<InspectData>): Promise<void> {
    const { connection } = await this.bridge.open();
    const id = await connection.call("start", { sample_id: state.task.id });
    state.defer(() => connection.closeSession(id));
    const session: Session = {
      step: {},
      seen: [],
      advance(answer) {
        session.advancing = connection.call("step", { session: id, ...answer }).then((step) => {
          session.step = stepSchema.parse(step);
        });
        return session.advancing;
      },
    };
    this.sessions.set(state, session);
    await session.advance({});
  }

  protected async nextRequest(state: State<InspectData>): Promise<ModelRequest | undefined> {
    const { step, seen } = this.sessions.get(state) as Session;
    if (state.trajectory.length > 0) state.completion.push(...addedSince(seen, step.request?.messages ?? []));
    return step.request;
  }

  protected afterResponse(state: State<InspectData>, response: ModelResponse): Promise<void> {
    const session = this.sessions.get(state) as Session;
    session.seen = [...(session.step.request?.messages ?? []), response.message];
    return session.advance({ reply: replyToJson(response) });
  }

  protected limitReached(state: State<InspectData>): string | undefined {
    const { request, is_scoring } = (this.sessions.get(state) as Session).step;
    return request && !is_scoring ? super.limitReached(state) : "solver_completed";
  }

  private async finish(state: State<InspectData>, session: Session, { client, signal }: RolloutOptions): Promise<void> {
    await session.advancing;
    while (!session.step.outcome) {
      const { request, is_scoring } = session.step;
      await session.advance(
        request && is_scoring ? { reply: replyToJson(await client.respond({ ...request, signal })) } : { stop: true },
      );
    }
    const { scores, error, messages, stop_condition } = session.step.outcome;
    if (error) throw new Error(`Inspect: ${error}`);
    if (state.trajectory.length > 0)
      state.completion.push(...addedSince(session.seen, messages).filter(({ role }) => role === "tool"));
    if (state.stopCondition === "solver_completed") state.stopCondition = stop_condition;
    state.data.inspectScores = scores;
  }

  private async examples(limit: number): Promise<Example[]> {
    const { connection } = await this.bridge.open();
    return examplesSchema.parse(await connection.call("examples", { limit }));
  }
}
