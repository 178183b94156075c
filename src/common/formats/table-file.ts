import { InputError } from "../errors.ts";
import { readTextFile } from "../files/text-file.ts";
import {
  type CsvRow,
  DELIMITERS,
  HEADER_SEARCH_LINES,
  MAX_TABLE_BYTES,
  normalName,
  parseCsv,
  tableLength,
  tooManyCells,
  widthOf,
} from "./csv-reader.ts";
import { parseJson } from "./json.ts";
import { jsonOf, splitLines } from "./json-lines.ts";
import { isRecord } from "./schema.ts";

/** Its cells are the wanted columns, in the order that they were asked for. */
export type TableRow = CsvRow;

export interface JsonRecord {
  line: number;
  /** The file and the line, for an error. */
  where: string;
  fields: Record<string, unknown>;
}

const quoted = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(" and ");

/** The first line that holds all the wanted names under some delimiter. */
function findHeader(
  lines: string[],
  wanted: readonly string[],
): { at: number; delimiter: string; names: string[] } | undefined {
  for (const [at, line] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const names = line.split(delimiter).map((name) => name.replaceAll('"', ""));
      if (wanted.every((name) => names.map(normalName).includes(normalName(name)))) return { at, delimiter, names };
    }
  }
  return undefined;
}

/** `wanted` marks the header. Its row comes first. */
function readCells(text: string, wanted: readonly string[], path: string): TableRow[] {
  const lines = text.split("\n", HEADER_SEARCH_LINES);
  const header = findHeader(lines, wanted);
  if (!header)
    throw new InputError(
      `${path} has no header row with ${quoted(wanted)}. It starts: ${text.trim().split("\n", 1)[0].slice(0, 80)}`,
    );
  const { at, delimiter } = header;
  const start = lines.slice(0, at).reduce((sum, line) => sum + line.length + 1, 0);
  const rows = parseCsv("\n".repeat(at) + text.slice(start), path, {
    delimiter,
    // Spaces in a cell are part of its text, unless the header shows that they only pad the delimiter.
    ltrim: header.names.length > 1 && header.names.slice(1).every((name) => name.startsWith(" ")),
    rtrim: header.names.length > 1 && header.names.slice(0, -1).every((name) => name.endsWith(" ")),
  }).filter(({ cells }) => widthOf(cells) > 0);
  rows.length = tableLength(
    lines.slice(0, at),
    rows.map(({ cells }) => cells),
    (row) => `${path}, line ${rows[row].line}`,
  );
  const long = rows.find(({ cells }) => widthOf(cells) > rows[0].cells.length);
  if (long) throw tooManyCells(`${path}, line ${long.line}`, delimiter);
  return rows;
}

function columnOf(header: TableRow, name: string, path: string): number {
  const names = header.cells.map(normalName);
  const column = names.indexOf(normalName(name));
  if (column >= 0 && column === names.lastIndexOf(normalName(name))) return column;
  throw new InputError(`${path} needs exactly one column "${name}".`);
}

function readDelimited(text: string, wanted: readonly string[], path: string): TableRow[] {
  const [header, ...rows] = readCells(text, wanted, path);
  const columns = wanted.map((name) => columnOf(header, name, path));
  return rows.map(({ line, cells }) => ({ line, cells: columns.map((column) => cells[column] ?? "") }));
}

const isJson = (text: string, path: string): boolean => /\.(jsonl?|ndjson)$/i.test(path) || /^\s*\{\s*"/.test(text);

/** One JSON list of objects is read too. */
function readJsonLines(text: string, path: string): JsonRecord[] {
  if (/^\s*\[\s*\{/.test(text))
    return (parseJson(text, path) as unknown[]).map((fields, index) => {
      if (isRecord(fields)) return { line: index + 1, where: `${path}, item ${index + 1}`, fields };
      throw new InputError(`${path}, item ${index + 1}: expected an object.`);
    });
  return splitLines(text, path).map((found) => {
    const [{ line, where }, fields] = [found, jsonOf(found)];
    if (isRecord(fields)) return { line, where, fields };
    throw new InputError(`${where}: expected one JSON object on each line.`);
  });
}

/** The name matches whatever its case. Null counts as absent. */
export function fieldOf({ fields }: JsonRecord, name: string): unknown {
  return fields[name] ?? Object.entries(fields).find(([key]) => normalName(key) === normalName(name))?.[1] ?? undefined;
}

export function textFieldOf(record: JsonRecord, name: string): string {
  const value = fieldOf(record, name);
  if (typeof value === "string" || Number.isSafeInteger(value)) return String(value);
  throw new InputError(`${record.where}: "${name}" is ${value === undefined ? "missing" : "not a string"}.`);
}

/** The wanted columns of a delimited file, or the whole records of JSON Lines. */
export function readRows(path: string, wanted: readonly string[]): (TableRow | JsonRecord)[] {
  const text = readTextFile(path, MAX_TABLE_BYTES);
  return isJson(text, path) ? readJsonLines(text, path) : readDelimited(text, wanted, path);
}

/** Names match whatever their case. Blank rows are skipped. */
export function readTable(path: string, wanted: readonly string[]): TableRow[] {
  return readRows(path, wanted).map((row) =>
    "cells" in row ? row : { line: row.line, cells: wanted.map((name) => textFieldOf(row, name)) },
  );
}

/** Every row with all its fields, whatever the format. A header row has one of `marks`, and none of `single` twice. */
export function readRecords(path: string, marks: readonly string[], single: readonly string[]): JsonRecord[] {
  const text = readTextFile(path, MAX_TABLE_BYTES);
  if (isJson(text, path)) return readJsonLines(text, path);
  const lines = text.split("\n", HEADER_SEARCH_LINES);
  const placeOf = (name: string): number => findHeader(lines, [name])?.at ?? lines.length;
  const [header, ...rows] = readCells(text, marks.toSorted((a, b) => placeOf(a) - placeOf(b)).slice(0, 1), path);
  const names = header.cells.map((name) => name.trim()).filter(Boolean);
  const columns = names.map((name) =>
    single.map(normalName).includes(normalName(name))
      ? columnOf(header, name, path)
      : header.cells.findIndex((cell) => cell.trim() === name),
  );
  return rows.map(({ line, cells }) => ({
    ...{ line, where: `${path}, line ${line}` },
    fields: Object.fromEntries(names.map((name, i) => [name, cells[columns[i]] ?? ""])),
  }));
}
