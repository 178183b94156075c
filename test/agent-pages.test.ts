/** The pages that an agent follows must name only what exists. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { buildProgram } from "../src/cli/program.ts";
import { PACKAGE_ROOT } from "../src/common/package/root.ts";
import { SKILL_FILE } from "../src/research/init.ts";
import { benchHere } from "./support/bench-here.ts";
import { bench } from "./support/cli.ts";
import { filesBelow, tempFolder } from "./support/files.ts";
import { addFiles, INIT, PLAIN_NODE, PROJECT } from "./support/research.ts";

const read = (path: string) => readFileSync(join(PACKAGE_ROOT, path), "utf8");
const matches = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, found]) => found);
const benchLines = (text: string) =>
  matches(text, /(?<!\()npx (?:--no )?bench ([^`|#\n]+)/g).map((line) => line.trim());
const everyCommand = (command: Command): Command[] => [command, ...command.commands.flatMap(everyCommand)];
const flagsOf = (command: Command) => command.options.map(({ long }) => long);

function faultsOf(line: string): string[] {
  const words = line.split(" ");
  let command = buildProgram();
  while (command.commands.length > 0) {
    const isPreset = !command.parent && existsSync(join(PACKAGE_ROOT, "configs", `${words[0]}.yaml`));
    const name = isPreset ? "run" : words.shift();
    const next = command.commands.find((each) => each.name() === name);
    if (!next) return [`${line}: ${name}`];
    command = next;
  }
  return words
    .filter((word) => word.startsWith("--") && !flagsOf(command).includes(word))
    .map((flag) => `${line}: ${flag}`);
}

test("the check notices a wrong command or flag", () => {
  expect(["research tril x", "demo --metod gcg", "research status --run x"].flatMap(faultsOf)).toHaveLength(2);
});

test.each([SKILL_FILE, "CLAUDE.md"])("%s names only commands, flags, files and code that exist", (page) => {
  const text = read(page);
  expect(benchLines(text).length).toBeGreaterThan(0);
  expect(benchLines(text).flatMap(faultsOf)).toEqual([]);
  const { scripts } = JSON.parse(read("package.json"));
  expect(matches(text, /npm run ([\w:-]+)/g).filter((script) => !scripts[script])).toEqual([]);

  const spans = matches(text.replace(/```.*?```/gs, ""), /`([^`]+)`/g);
  const flags = everyCommand(buildProgram()).flatMap(flagsOf);
  const source = filesBelow(join(PACKAGE_ROOT, "src"), ".ts")
    .map((file) => read(`src/${file}`))
    .join("\n");
  const isMissing = (span: string) =>
    (span.startsWith("--") && !flags.includes(span.split(" ")[0])) ||
    (/^[\w.-]+\/[\w./-]*$/.test(span) && !existsSync(join(PACKAGE_ROOT, span))) ||
    (/^this\.\w+$/.test(span) && !read("src/optimize/token-optimizer.ts").includes(`${span} =`)) ||
    (/^[a-zA-Z][a-z]+[A-Z]\w+$/.test(span) && !new RegExp(`export (\\w+ )+${span}\\b`).test(source));
  expect(spans.filter(isMissing)).toEqual([]);
});

test("the skill fits a page, and has the front matter that Claude Code reads", () => {
  const [, front, body] = read(SKILL_FILE).split(/^---$/m);
  // With disable-model-invocation, /loop could not call it.
  expect(parse(front)).toEqual({
    name: "autoresearch",
    description: expect.any(String),
    "argument-hint": "<run_code> <goal>",
    "allowed-tools": expect.any(Array),
  });
  // With no terminal to ask at, npx would fetch an unrelated package of that name.
  expect(body).not.toContain("npx bench");
  // Claude Code leaves $0 as it is before a letter, a digit or "_", and $ARGUMENTS[0] is the same.
  expect(new Set(matches(body, /(\$\w+)/g))).toEqual(new Set(["$0", "$ARGUMENTS"]));
  expect(body.split("\n").length).toBeLessThan(80);
});

test("the skill's commands and its method run", async () => {
  const cwd = tempFolder(PROJECT);
  const skill = read(SKILL_FILE)
    .replace(/\$0|\$ARGUMENTS\[0\]/g, "t")
    .replaceAll("<N>", "1");
  await bench(cwd, `${INIT} weak --sample 0`, PLAIN_NODE);
  const outputs = [];
  for (const line of benchLines(skill).filter((line) => !/init|finish/.test(line))) {
    if (line.includes(" try "))
      addFiles(cwd, { "methods/claude_t/v1/optimizer.ts": matches(skill, /```ts\n(.*?)```/gs)[0] });
    outputs.push((await bench(cwd, line, PLAIN_NODE)).stdout);
  }
  const verdict = /^(KEEP|PROMISING|DISCARD) .*fresh pair/;
  expect(outputs).toEqual(
    [/Champion: weak/, /^Wrote/, /growth=2: .* batch .*growth=8: /s, verdict, verdict].map((pattern) =>
      expect.stringMatching(pattern),
    ),
  );
});

test("CLAUDE.md's bench commands run", async () => {
  const cwd = tempFolder();
  for (const line of benchLines(read("CLAUDE.md"))) {
    expect(await benchHere(cwd, line.replace("/tmp/smoke", "smoke"))).toMatchObject({ status: 0 });
  }
});
