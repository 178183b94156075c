import { codeOf } from "../common/errors.ts";
import { execute } from "./execute.ts";

// A reader such as `head` may close the pipe early. The work goes on, and its results are stored.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (codeOf(error) !== "EPIPE") throw error;
  });
}

await execute(process.argv.slice(2));
// A timer that a method left running must not keep the command alive.
process.stderr.write("", () => process.stdout.write("", () => process.exit()));
