import { parse } from "smol-toml";
import { InputError, messageOf } from "../errors.ts";
import { readTextFile } from "../files/text-file.ts";
import { checkNesting, MAX_DEPTH, nestingError } from "./nesting.ts";
import { pastingHint } from "./pasted.ts";

const MAX_TOML_BYTES = 1e6;

function parseToml(text: string, path: string): Record<string, unknown> {
  try {
    return parse(text, { maxDepth: MAX_DEPTH });
  } catch (error) {
    if (/excessively nested/.test(messageOf(error))) throw nestingError(path);
    // The library's message goes on to quote the file, which may hold a key.
    const [cause] = messageOf(error).replace("Invalid TOML document: ", "").split("\n");
    const { line = 1 } = error as { line?: number };
    throw new InputError(`${path}, line ${line}, is not valid TOML: ${cause}.${pastingHint(text)}`);
  }
}

/** The library's own limit on depth leaves out the tables that a dotted key makes. */
export function readTomlFile(path: string): Record<string, unknown> {
  return checkNesting(parseToml(readTextFile(path, MAX_TOML_BYTES), path), path);
}
