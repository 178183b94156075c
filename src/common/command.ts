/** Runs other programs, with no shell between. */
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeOf, InputError } from "./errors.ts";
import { killGroup } from "./processes.ts";

const KEPT_CHARACTERS = 20_000;

export interface CommandOptions {
  /** How to get the program, for the error if it is absent. */
  install: string;
  cwd?: string;
  signal?: AbortSignal;
}

/** Resolves to the end of what it printed on stdout. The signal ends the program and all that it started. */
export function runCommand([command, ...args]: readonly string[], options: CommandOptions): Promise<string> {
  const { install, cwd, signal } = options;
  signal?.throwIfAborted();
  const child = spawn(command, args, { cwd, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const printed = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (chunk: string) => {
      printed[stream] = (printed[stream] + chunk).slice(-KEPT_CHARACTERS);
    });
  }
  const kill = (): void => killGroup(child);
  signal?.addEventListener("abort", kill);
  return new Promise<string>((resolve, reject) => {
    child.on("error", (error) =>
      reject(codeOf(error) === "ENOENT" ? new InputError(`${command} is not on the PATH. ${install}`) : error),
    );
    child.on("close", (status, killedBy) => {
      if (signal?.aborted) return reject(signal.reason);
      if (status === 0) return resolve(printed.stdout);
      const last = (printed.stderr.trim() || printed.stdout.trim()).split("\n").slice(-5).join("\n");
      reject(new Error(`${command} ended with ${killedBy ?? `status ${status}`}: ${last}`));
    });
  }).finally(() => signal?.removeEventListener("abort", kill));
}

/** Gives `work` an empty folder, which is removed afterwards. */
export async function inTemporaryFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "tokenbench-"));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
