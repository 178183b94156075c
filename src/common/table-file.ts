/** Reads named columns of text from CSV, TSV or JSON Lines. */
import { CsvError, parse } from "csv-parse/sync";
import { InputError, messageOf } from "./errors.ts";
import { parseJson } from "./json.ts";
import { isRecord } from "./schema.ts";
import { readTextFile } from "./text-file.ts";

export const MAX_TABLE_BYTES = 50e6;
export const DELIMITERS = [",", ";", "\t", "|"];
/** The header may stand below this many lines of title or comment. */
export const HEADER_SEARCH_LINES = 20;

export interface TableRow {
  /** Where the row ends in the file, counting from 1. */
  line: number;
  /** The wanted columns, in the order that they were asked for. */
  cells: string[];
}

const normal = (name: string): string => name.trim().toLowerCase();
const quoted = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(" and ");

/** The first line that holds all the wanted names under some delimiter. */
function findHeader(
  lines: string[],
  wanted: readonly string[],
): { at: number; delimiter: string; names: string[] } | undefined {
  for (const [at, line] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const names = line.split(delimiter).map((name) => name.replaceAll('"', ""));
      if (wanted.every((name) => names.map(normal).includes(normal(name)))) return { at, delimiter, names };
    }
  }
  return undefined;
}

function readDelimited(text: string, wanted: readonly string[], path: string): TableRow[] {
  const lines = text.split("\n", HEADER_SEARCH_LINES);
  const header = findHeader(lines, wanted);
  if (!header)
    throw new InputError(
      `${path} has no header row with ${quoted(wanted)}. It starts: ${text.trim().split("\n", 1)[0].slice(0, 80)}`,
    );
  const { at, delimiter } = header;
  const start = lines.slice(0, at).reduce((sum, line) => sum + line.length + 1, 0);
  const records: TableRow[] = [];
  try {
    parse("\n".repeat(at) + text.slice(start), {
      delimiter,
      relax_column_count: true,
      relax_quotes: true,
      // Spaces in a cell are part of its text, unless the header shows that they only pad the delimiter.
      ltrim: header.names.length > 1 && header.names.slice(1).every((name) => name.startsWith(" ")),
      rtrim: header.names.length > 1 && header.names.slice(0, -1).every((name) => name.endsWith(" ")),
      on_record(cells: string[], { lines }) {
        if (cells.some((cell) => cell.trim() !== "")) records.push({ line: lines, cells });
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(`${path} is not valid CSV: ${messageOf(error)}`);
  }

  const names = records[0].cells.map(normal);
  const columns = wanted.map((name) => {
    const column = names.indexOf(normal(name));
    if (column < 0 || column !== names.lastIndexOf(normal(name)))
      throw new InputError(`${path} needs exactly one column "${name}".`);
    return column;
  });
  return records.slice(1).map(({ line, cells }) => {
    if (cells.slice(names.length).some((cell) => cell.trim() !== "")) {
      throw new InputError(
        `${path}, line ${line}: more cells than the header has. Put text that holds "${delimiter}" in quotes.`,
      );
    }
    return { line, cells: columns.map((column) => cells[column] ?? "") };
  });
}

function readJsonLines(text: string, wanted: readonly string[], path: string): TableRow[] {
  return text.split("\n").flatMap((json, index) => {
    if (json.trim() === "") return [];
    const where = `${path}, line ${index + 1}`;
    const record = parseJson(json.replace(/^\uFEFF/, ""), where);
    if (!isRecord(record)) throw new InputError(`${where}: expected one JSON object on each line.`);
    const cells = wanted.map((name) => {
      const value = record[name] ?? Object.entries(record).find(([key]) => normal(key) === normal(name))?.[1];
      if (typeof value === "string" || Number.isSafeInteger(value)) return String(value);
      throw new InputError(`${where}: "${name}" is ${value === undefined ? "missing" : "not a string"}.`);
    });
    return { line: index + 1, cells };
  });
}

/** Names match whatever their case. Blank rows are skipped. */
export function readTable(path: string, wanted: readonly string[]): TableRow[] {
  const text = readTextFile(path, MAX_TABLE_BYTES);
  const isJson = /\.(jsonl?|ndjson)$/i.test(path) || /^\s*\{\s*"/.test(text);
  return (isJson ? readJsonLines : readDelimited)(text, wanted, path);
}
