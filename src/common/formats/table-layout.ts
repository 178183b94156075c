/** Finds the table in a delimited file: its delimiter, its header below any titles, and its rows. */
import { InputError } from "../errors.ts";
import { type CsvRow, isBlank, LINE_END, looseCells, parseCsv, sameName, splitCsv, strayQuote } from "./csv-reader.ts";

export const MAX_TABLE_BYTES = 50e6;
const DELIMITERS = [",", ";", "\t", "|"];
/** No text holds it, so each line is one cell. */
const NO_DELIMITER = "\0";
const HEADER_SEARCH_ROWS = 20;
const SAMPLE_ROWS = 200;

export interface Layout {
  readonly delimiter: string;
  /** Every row of the file, titles and blank ones included. */
  readonly records: CsvRow[];
  /** Those of them that are the table: its header, and the rows below it that hold something. */
  readonly header: CsvRow;
  readonly rows: CsvRow[];
  readonly warnings: string[];
}

/** The header's index among a file's first rows, or -1. */
export type HeaderRule = (rows: readonly string[][]) => number;

/** Up to the last cell that holds something. Spreadsheets pad short rows. */
const widthOf = (cells: readonly string[]): number => cells.findLastIndex((cell) => !isBlank(cell)) + 1;
const allNames = (names: readonly string[], holds: (name: string) => boolean): boolean =>
  !names.every(isBlank) && names.every((name) => isBlank(name) || holds(name));
const isPadded = (names: readonly string[]): boolean => allNames(names.slice(1), (name) => name.startsWith(" "));

/** The first row that has all the names of one of these lists. */
export const rowWith =
  (...lists: (readonly string[])[]): HeaderRule =>
  (rows) =>
    rows.findIndex((cells) => lists.some((names) => names.every((name) => cells.some((cell) => sameName(cell, name)))));

/** The first of the widest rows, if it holds short names, and is not a sentence with commas among ones without. */
export const rowOfNames: HeaderRule = (rows) => {
  const widest = Math.max(...rows.map(widthOf));
  const header = rows.findIndex((cells) => widthOf(cells) === widest);
  if (widest < 2) return -1;
  const isName = (cell: string): boolean => cell.length <= 80 && !/[.?!]\s*$/.test(cell);
  const isRagged = rows.slice(header).some((cells) => widthOf(cells) > 0 && cells.length < widest);
  return rows[header].every(isName) && !(isPadded(rows[header]) && isRagged) ? header : -1;
};

export const firstRow: HeaderRule = (rows) => rows.findIndex((cells) => widthOf(cells) > 0);

/** By the first rule that finds one, under the delimiter that makes the most rows as wide as the header. */
function findHeader(
  text: string,
  rules: readonly HeaderRule[],
): { delimiter: string; at: number; names: string[] } | undefined {
  const samples = DELIMITERS.map((delimiter) => {
    const options = { delimiter, maxRows: SAMPLE_ROWS };
    const { rows, unreadLine } = splitCsv(text, options);
    // A stray quote may hide the header. The whole parse reports it.
    const sample = unreadLine ? splitCsv(text.replaceAll('"', ""), options).rows : rows;
    return { delimiter, rows: sample.map(({ cells }) => cells.map((cell) => cell.replaceAll('"', ""))) };
  });
  const found = rules.flatMap((rule) =>
    samples
      .flatMap(({ delimiter, rows }) => {
        const at = rule(rows);
        if (at < 0 || at >= HEADER_SEARCH_ROWS) return [];
        const names = rows[at];
        const fitting = names.length > 1 ? rows.slice(at).filter(({ length }) => length === names.length).length : 0;
        // A file of one column has no delimiter, and so its commas need no quotes.
        return { delimiter: names.length > 1 ? delimiter : NO_DELIMITER, at, names, fitting };
      })
      .sort((a, b) => b.fitting - a.fitting || b.names.length - a.names.length),
  );
  return found[0];
}

/** A table that was pasted with a Markdown fence ends at the closing one. Text after that could be a remark or more rows. */
function upToFence(rows: CsvRow[], titles: readonly CsvRow[], source: string): CsvRow[] {
  const fence = titles.at(-1)?.text.match(/^\s*(`{3,}|~{3,})/)?.[1];
  const end = rows.findIndex(({ cells }) => widthOf(cells) === 1 && cells[0].trim() === fence);
  if (end < 0) return rows;
  if (end === rows.length - 1) return rows.slice(0, end);
  const where = `${source}, line ${rows[end + 1].line}`;
  throw new InputError(`${where}: text follows the table's closing ${fence}. Remove it, or both fences.`);
}

/** Refuses a row whose cells would land in other columns than they were meant for. */
function checkRows(rows: readonly CsvRow[], names: readonly string[], delimiter: string, source: string): void {
  const hasExactRows = rows.some(({ cells }) => cells.length === names.length);
  for (const row of rows) {
    const [{ cells, line }, where] = [row, `${source}, line ${row.line}`];
    // "Yes, please" before an empty last cell pushes only that one out of the table.
    const isPushed = cells.length > names.length && hasExactRows && cells.some((cell) => /^ +\S/.test(cell));
    if (widthOf(cells) > names.length || (isPushed && row.text.includes(`${delimiter} `)))
      throw new InputError(`${where}: more cells than the header has. Put text that holds "${delimiter}" in quotes.`);
    if (cells.length < names.length && looseCells(row).some((cell) => cell.includes(delimiter)))
      throw strayQuote(source, line);
    if (cells.filter((cell, i) => !isBlank(cell) && sameName(cell, names[i])).length > 1)
      throw new InputError(`${where} repeats the header, as when two files are joined. Remove it.`);
  }
}

/** Two stray quotes can make valid CSV. It shows in a row whose lines would each be a whole row. */
function joinedLines(rows: readonly CsvRow[], width: number, delimiter: string, source: string): string[] {
  const linesOf = ({ text }: CsvRow): string[] => text.split(LINE_END);
  // A comma before a space is one of prose.
  const cellsIn = (line: string): number => line.replace(/[,;] /g, "").split(delimiter).length;
  const row = rows.find((row) => linesOf(row).length > 1 && linesOf(row).every((line) => cellsIn(line) === width));
  if (!row) return [];
  const lines = `lines ${row.line} to ${row.line + linesOf(row).length - 1}`;
  return [`${source}, ${lines}, are read as one row, since a quote opens on the first and closes on the last.`];
}

/** Under a padded header, more spaces than one before a cell line it up with its name, or else may be its own. */
function droppedSpaces(rows: readonly CsvRow[], header: CsvRow, delimiter: string, source: string): string[] {
  const isOutOfLine = ({ text }: CsvRow): boolean => {
    const unquoted = text.replace(/"[^"]*"/g, (cell) => '"'.repeat(cell.length));
    const padded = [...unquoted.matchAll(new RegExp(`[${delimiter}] {2,}[^ "${delimiter}]`, "g"))];
    return padded.some(({ 0: { length }, index }) => !/^ \S/.test(header.text.slice(index + length - 2)));
  };
  const row = rows.find(isOutOfLine);
  if (!row) return [];
  return [
    `${source}, line ${row.line}: the spaces before a cell are read as padding, since the header has such spaces. ` +
      "To start a cell with a space, put it in quotes.",
  ];
}

/** Undefined if none of the rules finds a header. */
export function findLayout(text: string, source: string, rules: readonly HeaderRule[]): Layout | undefined {
  const found = findHeader(text, rules);
  if (!found) return undefined;
  const { delimiter, at, names } = found;
  // Spaces in a cell are part of its text, unless the header shows that they only pad the delimiter.
  const rtrim = allNames(names.slice(0, -1), (name) => name.endsWith(" "));
  const records = parseCsv(text, source, { delimiter, ltrim: isPadded(names), rtrim });
  const isFilled = ({ cells }: CsvRow): boolean => widthOf(cells) > 0;
  const header = records[at];
  const isRuled = delimiter === "|" && /^[\s|:+]*---[\s|:+-]*$/.test(records[at + 1]?.text ?? ""); // As in Markdown.
  const below = records.slice(at + (isRuled ? 2 : 1)).filter(isFilled);
  const rows = upToFence(below, records.slice(0, at).filter(isFilled), source);
  checkRows(rows, header.cells, delimiter, source);
  const warnings = [
    ...joinedLines(rows, header.cells.length, delimiter, source),
    ...(isPadded(names) ? droppedSpaces(rows, header, delimiter, source) : []),
  ];
  return { delimiter: delimiter === NO_DELIMITER ? "," : delimiter, records, header, rows, warnings };
}
