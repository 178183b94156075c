/** Plays an environment for a Python program, which answers its calls to the model. */
import { createInterface } from "node:readline";
import { z } from "zod";
import { type ModelClient, type ModelResponse, OverlongPromptError, promptText } from "../../common/chat/messages.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import { GREETING } from "../../common/python/protocol.ts";
import { redact } from "../../common/servers/secrets.ts";
import { type Deferred, deferred } from "../../common/timer.ts";
import type { Environment } from "../core/environment.ts";
import { loadEnvironment } from "../load.ts";
import type { Task } from "../rollouts/state.ts";
import { replySchema, requestToJson } from "./protocol.ts";

const loadSchema = z.object({ env_id: z.string(), env_args: z.record(z.string(), z.unknown()) });
const listSchema = z.object({ split: z.enum(["train", "eval"]), limit: z.int().nullable() });
const startSchema = listSchema.extend({ index: z.int(), model: z.string() });
const stepSchema = z.object({ session: z.int(), reply: replySchema.optional(), stop: z.boolean().optional() });

/** One rollout. Its steps are requests to the model, and at last the outcome. */
class Session {
  private readonly halt = new AbortController();
  private readonly played: Promise<object>;
  private next = deferred<object>();
  private reply: Deferred<ModelResponse> | undefined;

  constructor(env: Environment, task: Task, model: string) {
    const client: ModelClient = {
      model,
      respond: (request) => {
        this.reply = deferred();
        this.next.resolve({ request: requestToJson(request) });
        return this.reply.promise;
      },
    };
    this.played = env
      .rollout(task, { client, signal: this.halt.signal })
      .then(({ reward, metrics, stopCondition, error }) => ({
        outcome: {
          reward,
          metrics,
          stop_condition: stopCondition ?? null,
          error: error ? redact(error.message) : null,
        },
      }));
    this.played.catch(() => {}); // `step` reports it.
  }

  step({ reply, stop }: z.output<typeof stepSchema>): Promise<object> {
    if (reply || stop) this.next = deferred();
    if (reply) this.reply?.resolve(reply);
    // The one fault after which a rollout is still scored as it stands.
    if (stop) this.reply?.reject(new OverlongPromptError("The trainer has stopped the rollout."));
    return Promise.race([this.played, this.next.promise]);
  }

  async close(): Promise<void> {
    this.halt.abort();
    await this.played.catch(() => {});
  }
}

class Service {
  private env!: Environment;
  private readonly lists = new Map<string, Promise<Task[]>>();
  private readonly sessions = new Map<number, Session>();
  private count = 0;

  readonly methods: Record<string, (params: unknown) => Promise<unknown>> = {
    load: async (params) => {
      this.env = (await loadEnvironment(loadSchema.parse(params))).env;
      await this.env.start();
    },
    tasks: async (params) => {
      const list = listSchema.parse(params);
      return (await this.tasks(list)).map(({ id, prompt, answer }, index) => ({
        ...{ id, answer, place: { ...list, index } },
        text: promptText(prompt),
      }));
    },
    start: async (params) => {
      const { index, model, ...list } = startSchema.parse(params);
      const task = (await this.tasks(list))[index];
      this.sessions.set(++this.count, new Session(this.env, task, model));
      return this.count;
    },
    step: async (params) => {
      const answer = stepSchema.parse(params);
      return this.sessions.get(answer.session)?.step(answer);
    },
    close: (params) => this.close(stepSchema.parse(params).session),
  };

  async shutDown(): Promise<void> {
    await Promise.all([...this.sessions.keys()].map((id) => this.close(id)));
    await this.env?.close();
  }

  private async close(id: number): Promise<void> {
    await this.sessions.get(id)?.close();
    this.sessions.delete(id);
  }

  private tasks({ split, limit }: z.output<typeof listSchema>): Promise<Task[]> {
    const key = `${split} ${limit}`;
    const tasks = this.lists.get(key) ?? this.env.tasks(limit ?? Infinity, split);
    this.lists.set(key, tasks);
    return tasks;
  }
}

/** Until stdin ends. */
export async function serveEnvironment(): Promise<void> {
  const write = process.stdout.write.bind(process.stdout);
  const send = (message: object): unknown => write(`${JSON.stringify(message)}\n`);
  process.stdout.write = process.stderr.write.bind(process.stderr); // What an environment prints stays out of the protocol.
  const service = new Service();
  send(GREETING);
  for await (const line of createInterface({ input: process.stdin })) {
    const { id, method, params } = JSON.parse(line);
    service.methods[method](params).then(
      (result) => send({ id, result }),
      (error) =>
        send({ id, error: { message: redact(messageOf(error)), is_input_error: error instanceof InputError } }),
    );
  }
  await service.shutDown();
}
