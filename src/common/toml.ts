import { parse } from "smol-toml";
import { InputError, messageOf } from "./errors.ts";
import { readTextFile } from "./text-file.ts";

const MAX_TOML_BYTES = 1e6;
const MAX_DEPTH = 32;

export function readTomlFile(path: string): Record<string, unknown> {
  const text = readTextFile(path, MAX_TOML_BYTES);
  try {
    return parse(text, { maxDepth: MAX_DEPTH });
  } catch (error) {
    // The library's message goes on to quote the file, which may hold a key.
    const [cause] = messageOf(error).replace("Invalid TOML document: ", "").split("\n");
    throw new InputError(`${path}, line ${(error as { line?: number }).line ?? 1}, is not valid TOML: ${cause}.`);
  }
}
