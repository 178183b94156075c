import { CommanderError } from "commander";
import { InputError, messageOf } from "../common/errors.ts";
import { redact } from "../common/servers/secrets.ts";
import { withUnusedFlagWarnings } from "./flags/unused-settings.ts";
import { buildProgram } from "./program.ts";

function exitStatus(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2; // Commander has printed its message.
  const stack = process.env.TOKENBENCH_DEBUG && error instanceof Error ? error.stack : undefined;
  console.error(redact(stack ?? `error: ${messageOf(error)}`));
  return error instanceof InputError ? 2 : 1;
}

/** Runs the command that these words name, prints its error if it has one, and sets the process's exit status. */
export async function execute(args: readonly string[]): Promise<void> {
  try {
    await withUnusedFlagWarnings(buildProgram()).parseAsync(args, { from: "user" });
  } catch (error) {
    process.exitCode = exitStatus(error);
  }
}
