/** The public API of `tokenbench/envs`. Everything exported here is kept working from release to release. */
export { z } from "zod";
export { createClient, type Endpoint, ModelError } from "../common/chat/client.ts";
export {
  type Message,
  type ModelClient,
  type ModelRequest,
  type ModelResponse,
  OverlongPromptError,
} from "../common/chat/messages.ts";
export { InputError } from "../common/errors.ts";
export type { Workspace } from "../common/sandboxes/workspace.ts";
export { TransientError } from "../common/servers/retry.ts";
export { SandboxCreationError } from "./agent/agent-container.ts";
export { CliAgentEnv, type CliAgentEnvOptions } from "./agent/cli-agent-env.ts";
export { InspectEnv } from "./bridges/inspect-env.ts";
export { PythonGymEnv, type PythonGymEnvOptions } from "./bridges/python-gym-env.ts";
export { swarmEnvironment } from "./bridges/swarm/environments.ts";
export { SwarmPopulation, type SwarmPopulationOptions } from "./bridges/swarm/population.ts";
export { ensureKeys, MissingKeyError } from "./core/ensure-keys.ts";
export { EnvGroup } from "./core/env-group.ts";
export type { Environment } from "./core/environment.ts";
export { episodeReward, type Game, GymEnv, type GymEnvOptions } from "./core/gym-env.ts";
export { type EnvOptions, MultiTurnEnv, SingleTurnEnv } from "./core/multi-turn-env.ts";
export { readDataset } from "./datasets/dataset-file.ts";
export { type EvaluateOptions, evaluate } from "./eval/evaluate.ts";
export type { EvalSummary } from "./eval/tally.ts";
export { type Example, InfraError, RolloutError, type State } from "./rollouts/state.ts";
export { type FolderRubricOptions, folderRubric } from "./rubrics/folder-rubric.ts";
export { JudgeRubric, type JudgeRubricOptions } from "./rubrics/judge-rubric.ts";
export { Parser, ThinkParser, XMLParser } from "./rubrics/parsers.ts";
export {
  type RewardFunction,
  type RewardInput,
  Rubric,
  RubricGroup,
  type RubricOptions,
  ScoringError,
} from "./rubrics/rubric.ts";
export { MCPEnv, type MCPEnvOptions } from "./tools/mcp-env.ts";
export { type Tool, ToolCallError, ToolError, ToolParseError, tool } from "./tools/tool.ts";
export { StatefulToolEnv, ToolEnv, type ToolEnvOptions, ToolRubric } from "./tools/tool-env.ts";
