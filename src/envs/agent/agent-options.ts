/** What `CliAgentEnv` takes, and what it keeps in a rollout's state. */
import { posix } from "node:path";
import { z } from "zod";
import { InputError } from "../../common/errors.ts";
import { alsoCalled, type OptionTypes, option, required, without } from "../../common/formats/options.ts";
import { type ContainerLimits, isEngine } from "../../common/sandboxes/containers/engine.ts";
import type { Workspace, WorkspaceOptions } from "../../common/sandboxes/workspace.ts";
import { ENV_OPTIONS, type EnvOptions } from "../core/env-options.ts";
import type { State } from "../rollouts/state.ts";
import type { Tool } from "../tools/tool.ts";

export interface AgentData {
  /** It lasts until the rollout has been scored. */
  workspace: Workspace;
  rolloutId: string;
  /** The container's name, or else the workspace's path. */
  sandboxId: string;
  /** The agent's OPENAI_BASE_URL. */
  interceptionBaseUrl: string;
  /** Whether the agent has ended by itself. */
  agentCompleted: boolean;
  /** These are there once the agent has ended. Its status is null if we ended it. */
  agentExitCode: number | null;
  agentStdout: string;
  agentStderr: string;
  agentTimedOut: boolean;
  /** Whether a process of its container was ended at the memory limit. */
  agentOutOfMemory: boolean;
  /** Set if the start command has failed after the model's first reply. Before that, the rollout fails. */
  startCommandError?: string;
}

export interface ContainerOptions<Data = object> extends ContainerLimits {
  /** An image, or a function that gives each task its own. With no `sandbox`, the first engine that works runs it. */
  dockerImage?: string | ((state: State<Data & AgentData>) => string | Promise<string>);
  /** A shell command that starts with the container, such as a database. It is not waited for. */
  startCommand?: string;
  /** Where the container has the workspace, which starts with what the image has there. The default is /workspace. */
  workspaceDir?: string;
  /** More flags of `docker run` or `podman run`. */
  engineArgs?: readonly string[];
}

export interface CliAgentEnvOptions<Data = object>
  extends Omit<EnvOptions<Data & AgentData>, "respond">,
    WorkspaceOptions,
    ContainerOptions<Data> {
  /** A shell command. It gets the task on its stdin, and in TASK.md. */
  runCommand: string;
  environmentVars?:
    | Readonly<Record<string, string>>
    | ((state: State<Data & AgentData>) => Readonly<Record<string, string>>);
  /** The proxy's port in a sandbox that has a network of its own. The default is 8765. */
  interceptionPort?: number;
  /** Run outside the sandbox when the agent posts their arguments to $TOKENBENCH_TOOLS_URL/<name> with its key. */
  tools?: readonly Tool[];
  /** Runs when the agent has ended, before scoring. */
  postRollout?(state: State<Data & AgentData>): void | Promise<void>;
}

const amount = z.number().nonnegative();
const CONTAINER_OPTIONS: OptionTypes<ContainerOptions> = {
  dockerImage: z.union([z.string().min(1), option.function], "expected an image's name, or a function that gives one"),
  startCommand: option.text,
  workspaceDir: z
    .string()
    .refine((path) => path.startsWith("/") && posix.resolve(path) !== "/", "expected a full path, such as /app"),
  engineArgs: option.texts,
  cpuCores: amount,
  memoryGb: amount,
  diskSizeGb: amount,
  gpuCount: z.int().nonnegative(),
};

export const AGENT_OPTIONS: OptionTypes = {
  ...without(ENV_OPTIONS, "respond"),
  ...CONTAINER_OPTIONS,
  setup: alsoCalled(option.function, "post_sandbox_setup"),
  timeoutSeconds: option.positive,
  runCommand: required(option.text),
  sandbox: z.enum(["bubblewrap", "docker", "podman", "folder"]),
  readOnly: option.texts,
  network: option.flag,
  environmentVars: z.union([option.object, option.function], "expected an object, or a function that gives one"),
  interceptionPort: z.int().min(1).max(65_535),
  tools: option.list,
  postRollout: option.function,
};

/** Whether 127.0.0.1 in the sandbox is not this machine's. */
export const hasOwnLoopback = ({ sandbox, network }: WorkspaceOptions): boolean =>
  isEngine(sandbox) || (sandbox !== "folder" && !network);

/** Refuses an option that the sandbox would not heed. */
export function checkFit<Data>(options: CliAgentEnvOptions<Data>, sandbox: WorkspaceOptions["sandbox"]): void {
  const stray = Object.keys(CONTAINER_OPTIONS).find((name) => options[name as keyof ContainerOptions] != null);
  if (stray && !isEngine(sandbox))
    throw new InputError(`${stray} is for containers, and the sandbox is ${sandbox}. Choose docker or podman.`);
  if (options.interceptionPort && !hasOwnLoopback({ sandbox, network: options.network }))
    throw new InputError(
      "interceptionPort needs a sandbox with a network of its own, as rollouts cannot share a port.",
    );
}
