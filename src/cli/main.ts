import { CommanderError } from "commander";
import { codeOf, InputError, messageOf } from "../common/errors.ts";
import { redact } from "../common/servers/secrets.ts";
import { withUnusedFlagWarnings } from "./flags/unused-settings.ts";
import { buildProgram } from "./program.ts";

function exitStatus(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2; // Commander has printed its message.
  const stack = process.env.TOKENBENCH_DEBUG && error instanceof Error ? error.stack : undefined;
  console.error(redact(stack ?? `error: ${messageOf(error)}`));
  return error instanceof InputError ? 2 : 1;
}

// A reader such as `head` may close the pipe early. The work goes on, and its results are stored.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (codeOf(error) !== "EPIPE") throw error;
  });
}

try {
  await withUnusedFlagWarnings(buildProgram()).parseAsync();
} catch (error) {
  process.exitCode = exitStatus(error);
}
// A timer that a method left running must not keep the command alive.
process.stderr.write("", () => process.stdout.write("", () => process.exit()));
