import { join } from "node:path";
import type { Command } from "commander";
import { expect, test } from "vitest";
import { buildProgram } from "../src/cli/program.ts";
import { PACKAGE_ROOT } from "../src/common/package/root.ts";
import { filesBelow } from "./support/files.ts";
import { readPage } from "./support/shell-blocks.ts";

const PAGES = [
  "README.md",
  "CLAUDE.md",
  "examples/README.md",
  ...["docs", ".claude"].flatMap((folder) =>
    filesBelow(join(PACKAGE_ROOT, folder), ".md").map((file) => `${folder}/${file}`),
  ),
];
const program = buildProgram();
const COMMANDS = program.commands.flatMap((command) => [command, ...command.commands]);
const nameOf = (command: Command): string => (command.parent ? `${nameOf(command.parent)} ${command.name()}` : "bench");

/** A command line, in a block or in backticks, up to the end of its own arguments. */
const COMMAND_LINE = /(?<=(?:^|`|\bnpx (?:--no )?))bench (?:\\[\n|]|"[^"\n]*"|'[^'\n]*'|(?! #|&&)[^`|\n])*/gm;
const flagsIn = (text: string): string[] =>
  text.replace(/ (".*?"|'.*?')(?=\s|$)/g, "").match(/(?<![\w-])--[a-z][a-z\d-]*/g) ?? [];

/** "bench slurm wait\|cancel" stands for two commands, "bench slurm" for all of its own, and "bench demo" for `run`. */
function commandsOf(line: string): Command[] {
  const [, first, second = ""] = line.split(" ");
  const command =
    program.commands.find((one) => one.name() === first) ?? (COMMANDS.find((one) => one.name() === "run") as Command);
  const inner = command.commands.filter((one) => second.split("\\|").includes(one.name()));
  return inner.length > 0 ? inner : [command, ...command.commands];
}

const takes = (command: Command | null, flag: string): boolean =>
  !!command && (flag === "--help" || command.options.some(({ long }) => long === flag) || takes(command.parent, flag));

/** The flags that a command line shows and its command lacks. */
const strayFlags = (text: string) =>
  (text.match(COMMAND_LINE) ?? []).flatMap((line) =>
    commandsOf(line).flatMap((command) =>
      flagsIn(line)
        .filter((flag) => !takes(command, flag))
        .map((flag) => `${nameOf(command)} ${flag}`),
    ),
  );

/** A flag is shown with the command in whose line it stands. Outside one, it is of the commands that its page names. */
function shownFlags(page: string): string[] {
  const pairs = (lines: string[], flags: string[]) =>
    lines.flatMap(commandsOf).flatMap((command) => flags.map((flag) => `${nameOf(command)} ${flag}`));
  const linesOf = (text: string): string[] => text.match(COMMAND_LINE) ?? [];
  const ofProse = page.split(/^(?=#+ )/m).flatMap((section) => {
    const inHeading = linesOf(section.split("\n")[0]);
    return pairs(inHeading.length > 0 ? inHeading : linesOf(page), flagsIn(section.replace(COMMAND_LINE, "")));
  });
  return [...linesOf(page).flatMap((line) => pairs([line], flagsIn(line))), ...ofProse];
}

test("a flag of one command does not pass for another's", () => {
  const page = "`bench verify --force`\n```sh\nnpx bench demo --force \\\n --json # --a\n```\n## `bench new`\n`--from`";
  expect(strayFlags(page)).toEqual(["bench verify --force", "bench run --json"]);
  expect(shownFlags(page).filter((shown) => shown.endsWith("--from"))).toEqual(["bench new --from"]);
});

test("every flag in a command line of the docs is that command's", () => {
  expect(PAGES.flatMap((page) => strayFlags(readPage(page)).map((stray) => `${page}: ${stray}`))).toEqual([]);
});

test("every flag of every command is shown with that command", () => {
  const shown = new Set(PAGES.map(readPage).flatMap(shownFlags));
  const flags = COMMANDS.flatMap((command) => command.options.map(({ long }) => `${nameOf(command)} ${long}`));
  expect(flags.filter((flag) => !shown.has(flag))).toEqual([]);
});
