import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { type Message, type ModelRequest, type ModelResponse, promptText, textOf } from "../../common/chat/messages.ts";
import { lastLines, NOT_FOUND } from "../../common/command.ts";
import { InputError } from "../../common/errors.ts";
import type { CommandResult } from "../../common/process-tree.ts";
import { redact } from "../../common/secrets.ts";
import { checkSandbox, Workspace, type WorkspaceOptions } from "../../common/workspace.ts";
import { type EnvOptions, MultiTurnEnv } from "../multi-turn-env.ts";
import type { State } from "../state.ts";
import { contentOf, parseArguments, type Tool } from "../tool.ts";
import { countToolCalls } from "../tool-env.ts";
import { addedSince } from "../transcript.ts";
import { type AgentCall, AgentProxy } from "./proxy.ts";

/** On the sandbox's own loopback, so every rollout can have it. */
const RELAY_PORT = 8765;
const TASK_FILE = "TASK.md";

export interface AgentData {
  /** It lasts until the rollout has been scored. */
  workspace: Workspace;
  /** These are there once the agent has ended. Its status is null if we ended it. */
  agentExitCode: number | null;
  agentStdout: string;
  agentStderr: string;
  agentTimedOut: boolean;
}

export interface CliAgentEnvOptions<Data = object>
  extends Omit<EnvOptions<Data & AgentData>, "respond">,
    WorkspaceOptions {
  /** A shell command. It gets the task on its stdin, and in TASK.md. */
  runCommand: string;
  environmentVars?:
    | Readonly<Record<string, string>>
    | ((state: State<Data & AgentData>) => Readonly<Record<string, string>>);
  /** Run outside the sandbox when the agent posts their arguments to $TOKENBENCH_TOOLS_URL/<name> with its key. */
  tools?: readonly Tool[];
  /** Runs when the agent has ended, before scoring. */
  postRollout?(state: State<Data & AgentData>): void | Promise<void>;
}

interface Session {
  proxy: AgentProxy;
  stop(): Promise<CommandResult>;
  hasEnded: boolean;
  call?: AgentCall;
  /** The conversation of the last turn, with its reply. */
  seen: readonly Message[];
}

function variablesFor(origin: string, { secret }: AgentProxy, model: string, task: string): Record<string, string> {
  return {
    ...{ OPENAI_BASE_URL: `${origin}/v1`, OPENAI_API_KEY: secret, OPENAI_MODEL: model },
    ...{ ANTHROPIC_BASE_URL: origin, ANTHROPIC_API_KEY: secret, ANTHROPIC_MODEL: model },
    ...{ OPENAI_TIMEOUT: "600", OPENAI_REQUEST_TIMEOUT: "600", HTTPX_TIMEOUT: "600" },
    ...{ HARBOR_INSTRUCTION_PATH: task, TOKENBENCH_TOOLS_URL: `${origin}/tools` },
  };
}

/** Runs a real agent in a fresh sandbox. Each of its calls to a model is a turn. `timeoutSeconds` is 3600 unless it is given. */
export class CliAgentEnv<Data = object> extends MultiTurnEnv<Data & AgentData, CliAgentEnvOptions<Data>> {
  private readonly sessions = new WeakMap<object, Session>();

  constructor(options: CliAgentEnvOptions<Data>) {
    super({ ...options, timeoutSeconds: options.timeoutSeconds ?? 3600 });
  }

  async start(): Promise<void> {
    checkSandbox(this.options);
  }

  /** The `setup` option runs before the agent starts, and may put files into `state.data.workspace`. */
  protected async setupState(state: State<Data & AgentData>): Promise<void> {
    const { runCommand, environmentVars = {}, sandbox, network } = this.options;
    const [workspace, controller, { signal, model }] = [new Workspace(this.options), new AbortController(), state];
    state.defer(() => workspace.remove());
    state.data.workspace = workspace;
    const task = promptText(state.prompt);
    workspace.writeFile(TASK_FILE, task);
    await super.setupState(state);
    signal?.throwIfAborted();

    const own = typeof environmentVars === "function" ? environmentVars(state) : environmentVars;
    const leak = Object.entries({ ...own, runCommand }).find(([, value]) => redact(value) !== value);
    if (leak)
      throw new InputError(
        `${leak[0]} holds a real API key, which must not enter the sandbox. The agent gets a key of its own.`,
      );
    const proxy = new AgentProxy(model, (name, json) => this.callTool(name, json, state));
    state.defer(() => proxy.close());
    const [socket, relay] = ["proxy.sock", "relay.mjs"].map((name) => join(workspace.side, name));
    const isCutOff = sandbox !== "folder" && !network;
    const port = await proxy.listen(isCutOff ? socket : undefined);
    if (isCutOff) copyFileSync(new URL("relay.js", import.meta.url), relay);
    signal?.throwIfAborted();

    const env = {
      ...variablesFor(
        `http://127.0.0.1:${isCutOff ? RELAY_PORT : port}`,
        proxy,
        model,
        join(workspace.pathInside, TASK_FILE),
      ),
      ...own,
    };
    const command = isCutOff ? [process.execPath, relay, socket, String(RELAY_PORT), runCommand] : runCommand;
    const running = workspace
      .exec(command, { env, input: task, signal: controller.signal })
      .finally(() => proxy.close());
    running.catch(() => {}); // `stop` reports it.
    const stop = (): Promise<CommandResult> => {
      controller.abort();
      return running;
    };
    state.defer(stop);
    this.sessions.set(state, { proxy, stop, hasEnded: false, seen: [] });
  }

  protected async nextRequest(state: State<Data & AgentData>, signal: AbortSignal): Promise<ModelRequest | undefined> {
    const session = this.sessions.get(state) as Session;
    session.call = await session.proxy.next();
    signal.throwIfAborted();
    session.hasEnded = !session.call;
    if (!session.call || super.limitReached(state)) return undefined;
    const { messages } = session.call.request;
    // The first turn's messages are the agent's version of the prompt. After that, what is new joins the completion.
    if (state.trajectory.length > 0) state.completion.push(...addedSince(session.seen, messages));
    return session.call.request;
  }

  protected afterResponse(state: State<Data & AgentData>, response: ModelResponse): void {
    const session = this.sessions.get(state) as Session;
    session.seen = [...(session.call?.request.messages ?? []), response.message];
    session.call?.answer(response);
    session.call = undefined;
  }

  /** A limit ends the rollout only when the agent asks for more, so that it can act on its last reply. */
  protected limitReached(state: State<Data & AgentData>): string | undefined {
    const session = this.sessions.get(state);
    return session?.hasEnded ? "agent_completed" : session?.call && super.limitReached(state);
  }

  protected async afterRollout(state: State<Data & AgentData>): Promise<void> {
    const session = this.sessions.get(state);
    if (!session) return;
    const { status, stdout, stderr } = await session.stop();
    const [agentStdout, agentStderr] = [stdout, stderr].map((text) => text.replaceAll(session.proxy.secret, "[key]"));
    Object.assign(state.data, {
      agentExitCode: status,
      agentStdout,
      agentStderr,
      agentTimedOut: state.stopCondition === "timeout_reached",
    });
    if (status && state.trajectory.length === 0) {
      const hint =
        status === NOT_FOUND ? " In bubblewrap, it sees only the system's folders and the read-only paths." : "";
      throw new Error(
        `The agent ended with status ${status} before it called the model: ${lastLines(agentStderr)}${hint}`,
      );
    }
    await this.options.postRollout?.(state);
  }

  protected measure(state: State<Data & AgentData>): Record<string, number> {
    const { agentExitCode, agentTimedOut } = state.data;
    const agent = { agent_timeout: Number(agentTimedOut ?? false), agent_error: Number(Boolean(agentExitCode)) };
    return { ...super.measure(state), ...countToolCalls(state.completion, []), ...agent };
  }

  private async callTool(name: string, json: string, state: State<Data & AgentData>): Promise<string> {
    const tool = this.options.tools?.find((known) => known.name === name);
    if (!tool) throw new Error(`There is no tool "${name}".`);
    return textOf(contentOf(await tool.run(parseArguments(json, tool.parameters), state)));
  }
}
