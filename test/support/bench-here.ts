import "esbuild"; // It keeps the folder in which it was loaded, and a test's is soon removed.
import { format } from "node:util";
import { vi } from "vitest";
import { execute } from "../../src/cli/execute.ts";
import type { Finished } from "./cli.ts";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/**
 * As `bench`, without the cost of a new process, and so one at a time. It puts back all that it changes. Signals, the
 * loader of users' modules and warnings that come only once need `bench`.
 */
export async function benchHere(cwd: string, args: string | string[], env = {}): Promise<Finished> {
  const before = {
    cwd: process.cwd(),
    env: { ...process.env },
    listeners: SIGNALS.flatMap((name) => process.listeners(name)),
  };
  const printed = { stdout: "", stderr: "" };
  const print = (stream: keyof typeof printed, text: string) => {
    printed[stream] += text;
    return true;
  };
  const spies = [
    vi.spyOn(console, "log").mockImplementation((...values) => print("stdout", `${format(...values)}\n`)),
    vi.spyOn(console, "error").mockImplementation((...values) => print("stderr", `${format(...values)}\n`)),
    vi.spyOn(process.stdout, "write").mockImplementation((text) => print("stdout", String(text))),
    vi.spyOn(process.stderr, "write").mockImplementation((text) => print("stderr", String(text))),
  ];
  try {
    process.chdir(cwd);
    for (const [name, value] of Object.entries<string | undefined>(env)) setVariable(name, value);
    await execute(typeof args === "string" ? args.split(" ") : args);
    return { status: Number(process.exitCode ?? 0), ...printed };
  } finally {
    process.exitCode = undefined;
    process.chdir(before.cwd);
    for (const name of Object.keys({ ...process.env, ...before.env })) setVariable(name, before.env[name]);
    for (const name of SIGNALS)
      for (const listener of process.listeners(name))
        if (!before.listeners.includes(listener)) process.off(name, listener);
    for (const spy of spies) spy.mockRestore();
  }
}

function setVariable(name: string, value: string | undefined): void {
  if (value === undefined) delete process.env[name];
  else process.env[name] = value;
}
