/** A method that gets a new process for each run, so that nothing of one run reaches the next. */
import { z } from "zod";
import { messageOf } from "../../common/errors.ts";
import { freeArraysIn } from "../../common/free-memory.ts";
import type { Matrix } from "../../common/math/matrix.ts";
import { Rng } from "../../common/math/rng.ts";
import { withDeadline } from "../../common/timer.ts";
import { FEATURES } from "../../objectives/features.ts";
import { allowances } from "../../objectives/meter/allowance.ts";
import { NoCandidateError } from "../../objectives/meter/meter.ts";
import type { MethodInstance, RemoteMethod, Snapshot } from "../../optimize/method-instance.ts";
import { UnsavableError } from "../../optimize/method-state.ts";
import type { MethodContext, Step } from "../../optimize/token-optimizer.ts";
import { type Bundle, placeIn, withPlaces } from "./bundle.ts";
import { checkSettingsSize } from "./confine.ts";
import type { Limits } from "./limits.ts";
import { MethodProcess } from "./method-process.ts";
import { type Answer, type Command, type TableDigest, type Thrown, thrownOf } from "./protocol.ts";
import { digestOf } from "./table-digest.ts";

const MAX_TEXT = 1000;
const MAX_STACK = 100_000;
/** Loading a method takes a fraction of a second. */
const DESCRIBE_SECONDS = 30;

const text = z.string().transform((value) => value.slice(0, MAX_TEXT));
const messageSchema = z.object({
  logs: z.array(z.tuple([z.unknown(), z.unknown()], z.unknown())),
  residentBytes: z.number(),
  call: z.string().optional(),
  args: z.array(z.unknown()).default([]),
  thrown: z
    .object({
      name: text,
      message: text,
      stack: z.string().transform((value) => value.slice(0, MAX_STACK)),
      reason: text,
    })
    .optional(),
  value: z.unknown().optional(),
});

const descriptionSchema = z.object({
  exportName: z.string().regex(/^[\w$]+$/),
  params: z.record(z.string(), z.unknown()),
  needs: z.array(z.union([z.enum(FEATURES), z.object({ freeTokens: z.number(), since: text })])).optional(),
  description: text.optional(),
  /** The name of the method that it extends. */
  parent: text.optional(),
});

export type Description = z.output<typeof descriptionSchema>;

/** All that a process needs to run a method. It is plain data. */
export interface MethodCode {
  name: string;
  bundle: Bundle;
  kwargs: Record<string, unknown>;
}

/** What a method threw. If that was the objective's answer to a request, the objective's error is its `cause`. */
export class MethodError extends Error {
  /** The file and line in the method. */
  place: string | undefined;
}

export const originOf = (error: unknown): unknown => (error instanceof MethodError && error.cause) || error;

/** An error's message, with its place in the method. */
export function describeFault(error: unknown): string {
  return messageOf(error) + (error instanceof MethodError && error.place ? ` (${error.place})` : "");
}

/** Gives a process its commands, and serves the method's requests meanwhile. */
class Conversation {
  readonly process: MethodProcess;
  readonly loaded: Promise<unknown>;
  /** The names of the objective's functions that the method has called. */
  readonly called = new Set<string>();
  /** The objective's last error. */
  private fault: unknown;

  constructor(
    private readonly code: MethodCode,
    private readonly limits: Limits,
    private readonly context?: MethodContext,
  ) {
    this.process = new MethodProcess(code.bundle, limits, context && allowances.get(context.objective)?.ownOperations);
    this.loaded = this.ask({ do: "load", name: code.name, kwargs: code.kwargs });
  }

  async ask(command: Command): Promise<unknown> {
    const { process, context } = this;
    let before: number | undefined;
    for (let next: Command | Answer = command; ; ) {
      const progress = context?.objective.progress ?? 0;
      if (progress !== before) process.ticks = 0;
      before = progress;
      const { logs, residentBytes, call, args, thrown, value } = messageSchema.parse(
        await process.ask({ ...next, progress }),
      );
      process.residentBytes = residentBytes;
      for (const entry of logs) context?.log(...(entry as Parameters<MethodContext["log"]>));
      if (thrown) throw this.errorOf(thrown);
      if (call === undefined) return value;
      next = await this.answer(call, args);
    }
  }

  private async answer(call: string, args: unknown[]): Promise<Answer> {
    const work = Object.getOwnPropertyDescriptor(this.context?.objective ?? {}, call)?.value;
    if (typeof work !== "function") throw new Error("It made a request that no objective answers.");
    this.called.add(call);
    try {
      return { value: await work(...args) };
    } catch (error) {
      this.fault = error;
      return { thrown: { ...thrownOf(error), stack: "" } };
    } finally {
      freeArraysIn(args); // The objective works on copies.
    }
  }

  private errorOf({ name, message, stack = "", reason }: Thrown): Error {
    if (name === "NoCandidateError" && (reason === "round_trip_rejections" || reason === "non_finite_losses"))
      return new NoCandidateError(reason);
    const [{ bundle }, { sandbox }] = [this.code, this.limits];
    if (name === "UnsavableError" && !sandbox) return new UnsavableError(message);
    const memory = sandbox && /allocation failed/i.test(message) ? `: the memory limit is ${sandbox.megabytes} MB` : "";
    const cause = messageOf(this.fault).slice(0, MAX_TEXT) === message ? this.fault : undefined;
    const error = new MethodError(cause ? messageOf(cause) : message + memory, { cause });
    return Object.assign(error, { place: placeIn(bundle, stack), stack: withPlaces(bundle, stack) });
  }
}

export class IsolatedMethod implements RemoteMethod {
  /** What the last step gave as its loss, which nothing relies on. */
  claimedLoss: unknown;

  constructor(
    private readonly code: MethodCode,
    private readonly limits: Limits = {},
  ) {
    if (limits.sandbox) checkSettingsSize(code.bundle.sources, code.kwargs);
  }

  /** Rejects if it does not load, or if its settings are faulty. */
  async describe(): Promise<Description> {
    const talk = new Conversation(this.code, { sandbox: this.limits.sandbox });
    const described = talk.loaded.then(() => talk.ask({ do: "describe" }));
    try {
      return descriptionSchema.parse(await withDeadline(DESCRIBE_SECONDS, undefined, () => described));
    } catch (error) {
      throw new Error(describeFault(error));
    } finally {
      await talk.process.close();
    }
  }

  start(context: MethodContext, embeddings: Matrix): MethodInstance & { pid: number } {
    const talk = new Conversation(this.code, this.limits, context);
    const members = Object.entries(context.objective);
    const setup = {
      objective: Object.fromEntries(members.filter(([, value]) => typeof value !== "function")),
      calls: members.flatMap(([name, value]) => (typeof value === "function" ? name : [])),
      ids: context.ids,
      rng: Rng.stateOf(context.rng),
    };
    let digest: TableDigest | undefined;
    const inspect = (action: "capture" | "meet", step: number): Promise<unknown> => {
      if (talk.called.has("embeddings")) digest ??= digestOf(embeddings.data);
      return talk.ask({ do: action, step, digest });
    };
    return {
      pid: talk.process.pid,
      loaded: talk.loaded,
      setup: async (briefing) => void (await talk.ask({ do: "setup", ...setup, briefing })),
      step: async (stepNum) => {
        const step = (await talk.ask({ do: "step", stepNum })) as Step;
        this.claimedLoss = step?.loss;
        return step;
      },
      capture: (step) => inspect("capture", step) as Promise<Snapshot>,
      meet: async (step) => void (await inspect("meet", step)),
      restore: async (snapshot) => {
        const hasTable = snapshot.method.nodes.some((node) => node.kind === "given" && node.name === "embeddings");
        if (hasTable) digest ??= digestOf(embeddings.data);
        await talk.ask({ do: "restore", snapshot, table: hasTable ? embeddings.data : undefined });
      },
      close: () => talk.process.close(),
    };
  }
}
