/** What is being scored, and how a criterion or a judge reaches it. */
import { existsSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { InputError, messageOf } from "../common/errors.ts";
import { below } from "../common/files/paths.ts";
import { decodeText, readBytes } from "../common/files/text-file.ts";
import { checkOptions, option } from "../common/formats/options.ts";
import { runTree } from "../common/processes/process-tree.ts";
import { type Confinement, confine, execIn } from "../common/sandboxes/workspace.ts";
import type { CheckContext } from "./criterion.ts";
import { parseTrajectory } from "./trajectory.ts";

const MAX_FILE_BYTES = 100e6;
/** Where Harbor puts things. Its files name these paths. */
export const HARBOR = {
  output: "/logs/verifier/reward.json",
  workspace: "/app",
  folder: "/tests",
  trajectory: "/logs/agent/trajectory.json",
};

/** Plain data, which goes to a worker. Its paths are absolute. */
export interface CriterionInput {
  workspace: string;
  /** If the workspace is a copy, what it was copied from. Paths into that lead into the copy. */
  original?: string;
  /** The reward folder. */
  folder: string;
  trajectory?: string;
  /** The agent's, if it had one. Its files are then not trusted. */
  sandbox?: Confinement;
  answer?: string;
  info?: Readonly<Record<string, unknown>>;
}

export function locate(
  { workspace, original = workspace, folder, trajectory, sandbox }: CriterionInput,
  name: string,
): string {
  if (name === HARBOR.trajectory) return trajectory ?? name;
  const path = resolve(workspace, name);
  const own = below(workspace, path) ?? below(original, path);
  const inTests = own === undefined ? below(HARBOR.folder, path) : undefined;
  if (inTests !== undefined) return join(folder, inTests);
  const inContainer = sandbox?.container && below(sandbox.container.workspace.to, path);
  const inside = own ?? inContainer ?? below(HARBOR.workspace, path);
  return inside === undefined ? path : sandbox ? confine(workspace, inside) : join(workspace, inside);
}

/**
 * What is wrong with a workspace's file lowers a score. It is no `InputError`, which would leave none.
 * @internal
 */
export function bytesOf(input: CriterionInput, name: string): Buffer {
  const path = locate(input, name);
  if (!existsSync(path)) throw new Error(`${name} does not exist.`);
  if (!statSync(path).isFile()) throw new Error(`${name} is not a file.`);
  return asFault(() => readBytes(path, MAX_FILE_BYTES));
}

/** @internal */
export function asFault<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? new Error(messageOf(error)) : error;
  }
}

export function contextOf(input: CriterionInput): CheckContext {
  const { workspace, sandbox, answer = "", info = {} } = input;
  const read = (name: string): string => asFault(() => decodeText(bytesOf(input, name), name));
  return {
    ...{ workspace, answer, info, read },
    path: (name) => locate(input, name),
    trajectory: (path = HARBOR.trajectory) => parseTrajectory(read(path), path),
    exec(command, options = {}) {
      checkOptions("exec()", options, { cwd: option.text, timeoutSeconds: option.positive });
      const { cwd = ".", timeoutSeconds } = options;
      const folder = locate(input, cwd);
      if (!existsSync(folder)) throw new Error(`The folder ${cwd} does not exist.`);
      return sandbox
        ? execIn(workspace, sandbox, command, { cwd: relative(workspace, folder), timeoutSeconds })
        : runTree(["/bin/sh", "-c", command], { cwd: folder, timeoutSeconds });
    },
  };
}
