import { type ChildProcess, spawn } from "node:child_process";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { Output } from "../../src/common/processes/output.ts";

export interface Finished {
  status: number | null;
  stdout: string;
  stderr: string;
}

const stderrs = new WeakMap<ChildProcess, Output>();

export function start(
  command: string,
  args: string[],
  cwd: string,
  env = {},
): { child: ChildProcess; finished: Promise<Finished> } {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  const [stdout, stderr] = [child.stdout, child.stderr].map((stream) => new Output(stream, Infinity));
  const finished = new Promise<Finished>((resolve) =>
    child.on("close", (status) => resolve({ status, stdout: stdout.text, stderr: stderr.text })),
  );
  stderrs.set(child, stderr);
  return { child, finished };
}

/** Waits until a child of `start` has the text in its stderr, however long ago it printed it. */
export async function printed(child: ChildProcess, text: string): Promise<void> {
  const stderr = stderrs.get(child) as Output;
  if (!(await stderr.shows(text))) throw new Error(`It ended without "${text}": ${stderr.text}`);
}

export const LAUNCHER = join(PACKAGE_ROOT, "bin/bench.js");
const bundled = process.env.BUNDLED_BENCH;
/** Node's arguments for the command. See bundle-command.ts. */
export const BENCH = bundled ? [bundled] : ["--import", new URL("sparing.js", import.meta.url).href, LAUNCHER];

export function startBench(cwd: string, args: string[], env = {}) {
  return start(process.execPath, [...BENCH, ...args], cwd, env);
}

/** Runs the real command in `cwd`. A string is split at its spaces. */
export function bench(cwd: string, args: string | string[], env = {}): Promise<Finished> {
  return startBench(cwd, typeof args === "string" ? args.split(" ") : args, env).finished;
}
