import { InputError, messageOf } from "../errors.ts";
import { readTextFile } from "../files/text-file.ts";
import { pastingHint } from "./pasted.ts";
import { isRecord } from "./schema.ts";

const MAX_JSON_BYTES = 100e6;

export function parseJson(text: string, source: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${source} is not valid JSON: ${messageOf(error).replace(/\s+/g, " ")}.${pastingHint(text)}`);
  }
}

/** Python writes NaN and Infinity, which JSON lacks. They become null. */
export const fromPythonJson = (text: string): string =>
  text.replace(/("[^"\\]*(?:\\.[^"\\]*)*")|NaN|-?Infinity/g, (_, string) => string ?? "null");

export function readJsonFile(path: string): unknown {
  return parseJson(readTextFile(path, MAX_JSON_BYTES), path);
}

/** JSON with one key to a line and one list to a line. A bigint is written as an exact integer. */
export function formatJson(value: unknown, indent = ""): string {
  if (typeof value === "bigint") return value.toString();
  const inner = `${indent}  `;
  const block = (lines: string[]): string => (lines.length ? `\n${inner}${lines.join(`,\n${inner}`)}\n${indent}` : "");
  if (Array.isArray(value)) {
    const items = value.map((item) => formatJson(item, inner));
    return `[${value.some(isRecord) ? block(items) : items.join(",")}]`;
  }
  if (!isRecord(value)) return JSON.stringify(value) ?? "null";
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${block(entries.map(([key, item]) => `${JSON.stringify(key)}: ${formatJson(item, inner)}`))}}`;
}
