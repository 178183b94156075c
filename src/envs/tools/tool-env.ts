import { z } from "zod";
import {
  assistantMessages,
  type Content,
  type Message,
  type ModelRequest,
  type ToolCall,
  type ToolDefinition,
} from "../../common/chat/messages.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import { alsoCalled, checkOptions, type OptionTypes, option, without } from "../../common/formats/options.ts";
import { ENV_OPTIONS } from "../core/env-options.ts";
import { type EnvOptions, MultiTurnEnv } from "../core/multi-turn-env.ts";
import { InfraError, isOutage, type State } from "../rollouts/state.ts";
import { Rubric } from "../rubrics/rubric.ts";
import {
  checkTool,
  contentOf,
  definitionOf,
  parseArguments,
  type Tool,
  ToolCallError,
  ToolParseError,
} from "./tool.ts";

type Arguments = Record<string, unknown>;

export interface ToolEnvOptions<Data = Record<string, unknown>> extends Omit<EnvOptions<Data>, "respond"> {
  tools?: readonly Tool[];
  /** What the model is told of a call that failed. The default is the error's message. */
  errorFormatter?(error: Error): string;
  /** Errors of these classes end the rollout, in place of going to the model. */
  stopErrors?: readonly (abstract new (
    ...args: never[]
  ) => Error)[];
  /** Gives the reward 0 to a rollout that called tools, and never with success (SimpleTIR, arXiv:2509.02479). */
  maskAllFailedToolCalls?: boolean;
}

interface Registered {
  tool: Tool;
  visible: z.ZodObject;
  hidden: readonly string[];
  definition: ToolDefinition;
}

/** `total_tool_calls`, and `<name>_calls` for each of the names. */
export function countToolCalls(completion: readonly Message[], names: Iterable<string>): Record<string, number> {
  const called = assistantMessages(completion).flatMap(({ toolCalls = [] }) => toolCalls.map(({ name }) => name));
  const each = [...names].map((name) => [`${name}_calls`, called.filter((other) => other === name).length]);
  return { ...Object.fromEntries(each), total_tool_calls: called.length };
}

/** The model calls tools until it replies without one. Calls of one turn run in order. */
export class ToolEnv<
  Data = Record<string, unknown>,
  Options extends ToolEnvOptions<Data> = ToolEnvOptions<Data>,
> extends MultiTurnEnv<Data, Options> {
  static readonly optionTypes: OptionTypes = {
    ...without(ENV_OPTIONS, "respond"),
    tools: z.array(option.having("run", "a tool, as tool({ name, description, parameters, run }) gives it")),
    errorFormatter: option.function,
    stopErrors: z.array(option.function),
    maskAllFailedToolCalls: option.flag,
  };

  private readonly registered = new Map<string, Registered>();

  /** `maxTurns` is 10 unless it is given. */
  constructor(options: Options) {
    super(options, { maxTurns: options?.maxTurns ?? 10 });
    for (const tool of this.options.tools ?? []) this.register(tool, []);
  }

  addTool(tool: Tool, options?: object): void {
    if (Object.keys(options ?? {}).length > 0)
      throw new InputError("This addTool takes no options. That of a StatefulToolEnv takes { hidden }.");
    this.register(tool, []);
  }

  removeTool(tool: Tool | string): void {
    const name = typeof tool === "string" ? tool : tool.name;
    if (!this.registered.delete(name)) throw new InputError(`There is no tool "${name}" to remove.`);
  }

  /** JSON holds no tool, but it can take them all away. */
  configure(overrides: Readonly<Record<string, unknown>>): void {
    const { tools } = this.options;
    super.configure(overrides);
    if (this.options.tools === tools) return;
    for (const { name } of tools ?? []) this.registered.delete(name);
    for (const tool of this.options.tools ?? []) this.register(tool, []);
  }

  protected hasTool(name: string): boolean {
    return this.registered.has(name);
  }

  protected register(tool: Tool, hidden: readonly string[]): void {
    checkTool(tool, { allowOthers: true });
    if (this.registered.has(tool.name)) throw new InputError(`Two tools are named "${tool.name}".`);
    const stray = hidden.find((name) => !(name in tool.parameters.shape));
    if (stray) throw new InputError(`The tool "${tool.name}" has no argument "${stray}" to hide.`);
    const visible =
      hidden.length > 0
        ? tool.parameters.omit(Object.fromEntries(hidden.map((name) => [name, true])) as never)
        : tool.parameters;
    this.registered.set(tool.name, { tool, visible, hidden, definition: definitionOf(tool, visible) });
  }

  /** Override this to wrap every call. What it throws goes to the model, unless it is a stop error or an outage. */
  protected async callTool(tool: Tool, args: Arguments, state: State<Data>, _callId?: string): Promise<Content> {
    return contentOf(await tool.run(args, state));
  }

  protected async nextRequest(state: State<Data>, signal: AbortSignal): Promise<ModelRequest | undefined> {
    const request = await super.nextRequest(state, signal);
    return request && { ...request, tools: [...this.registered.values()].map(({ definition }) => definition) };
  }

  protected async envResponse(state: State<Data>): Promise<Message[]> {
    const [results, { signal }] = [[] as Message[], state];
    for (const call of state.trajectory[state.trajectory.length - 1].message.toolCalls ?? []) {
      signal?.throwIfAborted();
      results.push({ role: "tool", toolCallId: call.id, content: await this.answer(call, state) });
    }
    return results;
  }

  protected limitReached(state: State<Data>): string | undefined {
    const last = state.trajectory.at(-1)?.message;
    return super.limitReached(state) ?? (last && !last.toolCalls?.length ? "no_tools_called" : undefined);
  }

  protected afterRollout(state: State<Data>): void | Promise<void> {
    const outcomes = state.toolCallOutcomes;
    if (this.options.maskAllFailedToolCalls) state.masked = outcomes.length > 0 && !outcomes.includes("ok");
  }

  protected measure(state: State<Data>): Record<string, number> {
    const masking = this.options.maskAllFailedToolCalls && { void_turn_rollouts: Number(state.masked) };
    return { ...super.measure(state), ...countToolCalls(state.completion, this.registered.keys()), ...masking };
  }

  private async answer({ id, name, arguments: json }: ToolCall, state: State<Data>): Promise<Content> {
    const { stopErrors = [], errorFormatter = messageOf } = this.options;
    try {
      const found = this.registered.get(name);
      if (!found)
        throw new ToolParseError(`There is no tool "${name}". These exist: ${[...this.registered.keys()].join(", ")}.`);
      const content = await this.callTool(found.tool, parseArguments(json, found.visible, found.hidden), state, id);
      state.toolCallOutcomes.push("ok");
      return content;
    } catch (cause) {
      if (isOutage(cause)) throw cause;
      state.toolCallOutcomes.push("error");
      if (!stopErrors.some((type) => cause instanceof type))
        return errorFormatter(cause instanceof Error ? cause : new Error(String(cause)));
      throw cause instanceof ToolParseError ? cause : new ToolCallError(`${name}: ${messageOf(cause)}`, { cause });
    }
  }
}

export interface StatefulToolEnvOptions<Data = Record<string, unknown>> extends ToolEnvOptions<Data> {
  /** Gives the arguments that a tool is run with: the model's, and the hidden ones. */
  updateToolArgs?(name: string, args: Arguments, state: State<Data>): Arguments | Promise<Arguments>;
}

/** Tools with arguments that come from the rollout's state, which the model can neither see nor set. */
export class StatefulToolEnv<Data = Record<string, unknown>> extends ToolEnv<Data, StatefulToolEnvOptions<Data>> {
  static readonly optionTypes: OptionTypes = { ...ToolEnv.optionTypes, updateToolArgs: option.function };

  addTool(tool: Tool, options: { hidden?: readonly string[] } = {}): void {
    checkOptions("addTool()", options, { hidden: alsoCalled(option.texts, "args_to_skip") });
    const hidden = options?.hidden ?? [];
    if (tool.jsonSchema && hidden.length > 0)
      throw new InputError(`"${tool.name}" has its own JSON Schema, so nothing can be hidden from it.`);
    this.register(tool, hidden);
  }

  protected updateToolArgs(name: string, args: Arguments, state: State<Data>): Arguments | Promise<Arguments> {
    return this.options.updateToolArgs?.(name, args, state) ?? args;
  }

  protected async callTool(tool: Tool, args: Arguments, state: State<Data>, callId?: string): Promise<Content> {
    let updated: Arguments;
    try {
      updated = await this.updateToolArgs(tool.name, args, state);
    } catch (cause) {
      throw new InfraError(`updateToolArgs: ${messageOf(cause)}`, { cause }); // Its message may name what is hidden.
    }
    return super.callTool(tool, updated, state, callId);
  }
}

/** Lets counts of calls weigh on the reward. `weights` has names such as `total_tool_calls` and `search_calls`. */
export class ToolRubric extends Rubric {
  constructor(weights: Readonly<Record<string, number>> = { total_tool_calls: 0 }) {
    super();
    checkOptions("new ToolRubric()", weights, {}, { allowOthers: true });
    for (const [name, weight] of Object.entries(weights)) {
      if (!name.endsWith("_calls"))
        throw new InputError(`new ToolRubric() takes weights for total_tool_calls or <tool>_calls, and not "${name}".`);
      this.add(
        name,
        ({ completion, state }) => {
          delete state.metrics[name]; // A ToolEnv has counted them too, and metrics of one name add up.
          return countToolCalls(completion, [name.replace(/_calls$/, "")])[name];
        },
        weight,
      );
    }
  }
}
