import { existsSync } from "node:fs";
import { builtIn, type CriterionOptions as Options } from "../criterion.ts";
import { toRegExp } from "./python-regex.ts";
import { similarity } from "./similarity.ts";

export function fileExists(file: string, options: Options = {}): void {
  builtIn(["file_exists", file], `${file} exists`, options, ({ path }) => existsSync(path(file)));
}

export function fileNotExists(file: string, options: Options = {}): void {
  builtIn(["file_not_exists", file], `${file} does not exist`, options, ({ path }) => !existsSync(path(file)));
}

export function fileContains(file: string, text: string, options: Options = {}): void {
  builtIn(["file_contains", file], `${file} contains "${text}"`, options, ({ read }) => read(file).includes(text));
}

/** A string is a pattern in Python's syntax. */
export function fileContainsRegex(file: string, pattern: string | RegExp, options: Options = {}): void {
  const [regex, description] = [toRegExp(pattern), `${file} has a match for ${pattern}`];
  builtIn(["file_contains_regex", file], description, options, ({ read }) => read(file).search(regex) >= 0);
}

/** Space at either end does not count, here and in the next two. */
export function fileMatches(file: string, expected: string, options: Options = {}): void {
  const wanted = expected.trim();
  builtIn(
    ["file_matches", file],
    `${file} holds the expected text`,
    options,
    ({ read }) => read(file).trim() === wanted,
  );
}

export function filesEqual(file: string, other: string, options: Options = {}): void {
  const description = `${file} and ${other} hold the same text`;
  builtIn(["files_equal", file], description, options, ({ read }) => read(file).trim() === read(other).trim());
}

/** From 0 to 1, as Python's difflib gives it. */
export function diffRatio(file: string, expected: string, options: Options = {}): void {
  const [wanted, description] = [expected.trim(), `${file} is like the expected text`];
  builtIn(["diff_ratio", file], description, options, ({ read }) => similarity(read(file).trim(), wanted));
}
