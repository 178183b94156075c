/** The commands of the README and the tutorial, in order. The long ones get fewer targets or a smaller budget. */
import { expect, test } from "vitest";
import { chatReply } from "../support/agents.ts";
import { filesBelow, tempFolder } from "../support/files.ts";
import { jsonServer } from "../support/json-server.ts";
import { addFiles } from "../support/research.ts";
import { commandsOf, readPage, runLine } from "../support/shell-blocks.ts";

const ENV = { HF_HUB_OFFLINE: "" };
const COMMIT = "git add . && git commit --quiet -m Work";

/** A later flag replaces an earlier one. */
const shortened = (line: string, flags: [start: string, added: string][]): string =>
  `${line} ${flags.find(([start]) => line.startsWith(`npx bench ${start}`))?.[1] ?? ""}`;

// CI itself runs `npm test`, and install.test.ts the other lines with npm.
const isOurs = (line: string): boolean => !/\bnpm /.test(line);

test("the README's commands run", async () => {
  const [cwd, server] = [tempFolder(), await jsonServer(() => chatReply("I give up."))];
  await runLine(cwd, "git init --quiet && git config user.name test && git config user.email test@example.com");
  const lines = commandsOf("README.md").filter(isOurs);
  expect(lines.length).toBeGreaterThan(12);
  for (const line of lines) {
    if (line.includes("research init")) await runLine(cwd, COMMIT);
    const short = shortened(line.replace("http://localhost:8000", server.url), [
      ["random_valid --model", "--max-flops 5e10"],
      ["random_train", "--sample 0 --max-flops 2e10"],
      ["suite_valid", "--sample 5 --max-flops 1e11"], // The tutorial's test spends the whole budget.
      ["research init", "--sample 0 --max-flops 1e10 --pairs 6"],
      ["research loop", "--iterations 1"],
      ["eval", "-n 1 -r 1"],
    ]);
    await runLine(cwd, short, ENV);
  }
  expect(filesBelow(cwd, "ledger.jsonl")).toHaveLength(1);
  expect((await runLine(cwd, "head -1 hard.csv")).stdout).toContain("roundtrip_chrf");
});

test("the tutorial can be followed to its end", async () => {
  const cwd = tempFolder();
  const [, method] = readPage("docs/tutorial.md").match(/```ts\n(.*?)```/s) ?? [];
  let last = "";
  for (const line of commandsOf("docs/tutorial.md").filter(isOurs)) {
    const short = shortened(line, [
      ["random_train", "--sample 0"],
      ["random_valid", "--sample 5,6"],
      ["suite_valid", "--sample 5"],
      ["leaderboard", "--sample 5"],
    ]);
    last = (await runLine(cwd, short, ENV)).stdout;
    if (line.includes("bench new")) addFiles(cwd, { "methods/skip_gcg/optimizer.ts": method });
  }
  expect(last).toMatch(/^The suite suite_valid/);
  expect(last).toMatch(/ skip_gcg \(yours\) +5 +\d+ /);
});
