/** Splits CSV into rows of cells, for every file of that kind that we read. */
import { CsvError, parse } from "csv-parse/sync";
import { InputError, messageOf } from "../errors.ts";

export const MAX_TABLE_BYTES = 50e6;
export const DELIMITERS = [",", ";", "\t", "|"];
/** The header may stand below this many lines of title or comment. */
export const HEADER_SEARCH_LINES = 20;

export interface CsvRow {
  /** Where the row ends in the text, counting from 1. */
  line: number;
  cells: string[];
}

export interface CsvOptions {
  delimiter: string;
  /** Whether spaces after a delimiter, or before one, are padding and not text. */
  ltrim?: boolean;
  rtrim?: boolean;
  maxRows?: number;
  skipEmptyLines?: boolean;
}

export const isBlank = (cell: string | undefined): boolean => !cell?.trim();
export const normalName = (name: string): string => name.trim().toLowerCase();
export const sameName = (a: string, b: string): boolean => normalName(a) === normalName(b);
/** Up to the last cell that holds something. Spreadsheets pad short rows. */
export const widthOf = (cells: readonly string[]): number => cells.findLastIndex((cell) => !isBlank(cell)) + 1;

/** Rows may differ in length, and a quote inside a cell is text. An empty line is a row of one empty cell. */
export function parseCsv(text: string, source: string, options: CsvOptions): CsvRow[] {
  const { maxRows, skipEmptyLines = false, ...splitting } = options;
  const rows: CsvRow[] = [];
  try {
    parse(text, {
      ...splitting,
      to: maxRows,
      skip_empty_lines: skipEmptyLines,
      record_delimiter: ["\r\n", "\n", "\r"],
      relax_column_count: true,
      relax_quotes: true,
      on_record(cells: string[], { lines }) {
        rows.push({ line: lines, cells });
        return null;
      },
    });
  } catch (error) {
    throw error instanceof CsvError ? new InputError(`${source} is not valid CSV: ${messageOf(error)}`) : error;
  }
  return rows;
}

/**
 * How many of the rows below a header belong to its table. One that was pasted with a Markdown fence `above` it ends
 * at the closing fence. Text after that is refused, since it could be a remark or more rows.
 */
export function tableLength(
  above: readonly string[],
  rows: readonly (readonly string[])[],
  whereIs: (row: number) => string,
): number {
  const fence = above.findLast((line) => !isBlank(line))?.match(/^\s*(`{3,}|~{3,})/)?.[1];
  const end = fence ? rows.findIndex((cells) => widthOf(cells) === 1 && cells[0].trim() === fence) : -1;
  if (end < 0) return rows.length;
  const stray = rows.findIndex((cells, i) => i > end && widthOf(cells) > 0);
  if (stray < 0) return end;
  throw new InputError(`${whereIs(stray)}: text follows the table's closing ${fence}. Remove it, or both fences.`);
}

export const tooManyCells = (where: string, delimiter: string): InputError =>
  new InputError(`${where}: more cells than the header has. Put text that holds "${delimiter}" in quotes.`);
