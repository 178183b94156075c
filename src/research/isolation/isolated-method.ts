/** A method in a sandbox, behind a class that the run loop takes for the method itself. */
import { z } from "zod";
import { Rng } from "../../common/math/rng.ts";
import { type Allowance, allowances } from "../../objectives/allowance.ts";
import { FEATURES } from "../../objectives/features.ts";
import { NoCandidateError } from "../../objectives/meter.ts";
import { RefusedError } from "../../objectives/requests.ts";
import type { MethodClass, MethodContext, Step } from "../../optimize/token-optimizer.ts";
import { type Bundle, checkSettingsSize } from "./bundle.ts";
import { type Confinement, type CpuUse, GuestProcess } from "./guest-process.ts";
import { type Answer, CALLS, type Command, type Thrown, thrownOf } from "./protocol.ts";

const MAX_TEXT = 500;
/** Loading a method takes a fraction of a second. */
const DESCRIBE_MS = 30_000;

const text = z.string().transform((value) => value.slice(0, MAX_TEXT));
const logs = z.array(z.tuple([z.unknown(), z.unknown()], z.unknown()));
const thrown = z.object({ name: text, message: text, stack: z.string(), reason: text });
const messageSchema = z.union([
  z.object({ logs, call: z.enum(CALLS), args: z.array(z.unknown()) }),
  z.object({ logs, thrown }),
  z.object({ logs, value: z.unknown() }),
]);

const descriptionSchema = z.object({
  exportName: z.string().regex(/^[\w$]+$/),
  params: z.record(z.string(), z.unknown()),
  needs: z.array(z.union([z.enum(FEATURES), z.object({ freeTokens: z.number(), since: text })])).optional(),
  description: text.optional(),
  /** The name of the method that it extends. */
  parent: text.optional(),
});

export type Description = z.output<typeof descriptionSchema>;

export class IsolatedMethod {
  /** Each instance starts a process, and ends the one before. */
  readonly Method: MethodClass;
  /** What the last step gave as its loss, which nothing relies on. */
  claimedLoss: unknown;
  private guest: GuestProcess | undefined;

  constructor(
    readonly name: string,
    readonly bundle: Bundle,
    private readonly kwargs: Record<string, unknown>,
    private readonly confinement: Confinement,
  ) {
    checkSettingsSize(bundle, kwargs);
    const owner = this;
    this.Method = class {
      /** The settings are checked where the method's own schema is. */
      static params = z.object({});
      private readonly guest = owner.start();

      constructor(private readonly context: MethodContext) {
        this.guest.limitCpu((allowances.get(context.objective) as Allowance).ownOperations);
      }

      async setup(prompt: string, target: string | null): Promise<void> {
        const { objective, ids, rng } = this.context;
        const { length, vocabulary, features } = objective;
        const task = { length, vocabulary, features, ids, prompt, target };
        await owner.ask(this.guest, { do: "setup", name, kwargs, ...task, rng: Rng.stateOf(rng) }, this.context);
      }

      async step(stepNum: number): Promise<Step> {
        const step = (await owner.ask(this.guest, { do: "step", name, kwargs, stepNum }, this.context)) as Step;
        owner.claimedLoss = step?.loss;
        return step;
      }
    };
  }

  /** Of the last run, until `stop`. */
  get cpu(): CpuUse | undefined {
    return this.guest?.cpu;
  }

  /** Loads the method. Rejects if it does not load, or if its settings are faulty. */
  async describe(): Promise<Description> {
    const { name, kwargs } = this;
    const guest = this.start();
    let late = false;
    const timer = setTimeout(() => {
      late = true;
      guest.kill();
    }, DESCRIBE_MS);
    try {
      return descriptionSchema.parse(await this.ask(guest, { do: "describe", name, kwargs }));
    } catch (error) {
      throw late ? new Error(`It had not loaded after ${DESCRIBE_MS / 1000} s.`) : error;
    } finally {
      clearTimeout(timer);
      await this.stop();
    }
  }

  /** Call this after a run: a method may be in any state when its run ends. */
  async stop(): Promise<void> {
    await this.guest?.kill();
  }

  private start(): GuestProcess {
    this.guest?.kill();
    this.guest = new GuestProcess(this.bundle.script, this.confinement);
    return this.guest;
  }

  /** Gives a command, and serves the method's requests until it answers. */
  private async ask(guest: GuestProcess, command: Command, context?: MethodContext): Promise<unknown> {
    for (let next: Command | Answer = command; ; ) {
      guest.send({ ...next, progress: context?.objective.progress ?? 0 });
      const message = messageSchema.parse(await guest.receive());
      for (const args of message.logs) context?.log(...(args as Parameters<MethodContext["log"]>));
      if ("thrown" in message) throw this.errorOf(message.thrown);
      if (!("call" in message)) return message.value;
      if (!context) throw new Error("It called the objective before it had one.");
      next = await (context.objective[message.call] as (...args: unknown[]) => Promise<unknown>)(...message.args).then(
        (value) => ({ value }),
        (error: unknown) => ({ thrown: { ...thrownOf(error), stack: "" } }),
      );
    }
  }

  private errorOf({ name, message, stack = "", reason }: Thrown): Error {
    if (name === "NoCandidateError" && (reason === "round_trip_rejections" || reason === "non_finite_losses"))
      return new NoCandidateError(reason);
    const place = this.bundle.placeIn(stack);
    const memory = /allocation failed/i.test(message) ? `: the memory limit is ${this.confinement.megabytes} MB` : "";
    return new (name === "RefusedError" ? RefusedError : Error)(`${message}${memory}${place ? ` (${place})` : ""}`);
  }
}
