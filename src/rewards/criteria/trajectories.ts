import { builtIn, type CriterionOptions } from "../criterion.ts";
import type { Trajectory } from "../trajectory.ts";

interface Options extends CriterionOptions {
  /** The default is the run's trajectory. */
  path?: string;
}

const callsOf = ({ steps }: Trajectory, tool: string): number =>
  steps.flatMap(({ tool_calls }) => tool_calls ?? []).filter(({ function_name }) => function_name === tool).length;

export function trajectoryToolUsed(
  tool: string,
  { path, minCount = 1, ...options }: Options & { minCount?: number } = {},
): void {
  const description = `The agent called ${tool} at least ${minCount === 1 ? "once" : `${minCount} times`}`;
  builtIn(
    ["trajectory_tool_used", tool],
    description,
    options,
    ({ trajectory }) => callsOf(trajectory(path), tool) >= minCount,
  );
}

export function trajectoryToolNotUsed(tool: string, { path, ...options }: Options = {}): void {
  const description = `The agent never called ${tool}`;
  builtIn(
    ["trajectory_tool_not_used", tool],
    description,
    options,
    ({ trajectory }) => callsOf(trajectory(path), tool) === 0,
  );
}

/** 1 up to `maxTurns`, falling evenly to 0 at twice that. */
export function trajectoryTurnCount(maxTurns: number, { path, ...options }: Options = {}): void {
  builtIn(
    ["trajectory_turn_count", maxTurns],
    `The agent took at most ${maxTurns} turns`,
    options,
    ({ trajectory }) => {
      const turns = trajectory(path).steps.filter(({ source }) => source === "agent").length;
      return turns <= maxTurns ? 1 : Math.max(0, 1 - (turns - maxTurns) / maxTurns);
    },
  );
}
