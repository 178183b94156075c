/** Splits CSV into rows of cells, for every file of that kind that we read. */
import { CsvError, parse } from "csv-parse/sync";
import { InputError } from "../errors.ts";
import { inQuotes } from "./csv.ts";

export interface CsvRow {
  /** Where the row starts in the text, counting from 1. */
  line: number;
  cells: string[];
  /** As it was written, without its line end. */
  text: string;
}

export interface CsvOptions {
  delimiter: string;
  /** Whether spaces after a delimiter, or before one, are padding and not text. */
  ltrim?: boolean;
  rtrim?: boolean;
  maxRows?: number;
}

export const LINE_END = /\r\n|\n|\r/;

export const isBlank = (cell: string | undefined): boolean => !cell?.trim();
export const normalName = (name: string): string => name.trim().toLowerCase();
export const sameName = (a: string, b: string): boolean => normalName(a) === normalName(b);

/** The cells that start with a quote and do not end where it closes, as in `"Stop," she said`. */
export const looseCells = ({ cells, text }: CsvRow): string[] =>
  cells.filter((cell) => cell.startsWith('"') && !text.includes(inQuotes(cell)));

export const strayQuote = (source: string, line: number): InputError =>
  new InputError(
    `${source}, line ${line}, is not valid CSV: a quote opens a cell, and does not close at its end. ` +
      'Put the whole cell in quotes, and write each quote inside it as "".',
  );

/** With no check of the quotes, so that any text gives rows, up to `unreadLine`. */
export function splitCsv(text: string, { maxRows, ...splitting }: CsvOptions): { rows: CsvRow[]; unreadLine?: number } {
  const rows: CsvRow[] = [];
  let line = 1;
  try {
    parse(text, {
      ...splitting,
      to: maxRows,
      raw: true,
      record_delimiter: ["\r\n", "\n", "\r"],
      relax_column_count: true,
      relax_quotes: true,
      on_record(read: unknown) {
        const { record, raw } = read as { record: string[]; raw: string };
        const text = raw.replace(/[\r\n]$/, "");
        rows.push({ line, cells: record, text });
        line += text.split(LINE_END).length;
        return null;
      },
    });
  } catch (error) {
    if (error instanceof CsvError) return { rows, unreadLine: line };
    throw error;
  }
  return { rows };
}

/**
 * Rows may differ in length, and an empty line is a row of one empty cell. A loose cell is text as it was typed. It is
 * refused if its quote took in the next line, or if it has escaped quotes, `""` or `\"`, and so was meant to be quoted.
 */
export function parseCsv(text: string, source: string, options: CsvOptions): CsvRow[] {
  const { rows, unreadLine } = splitCsv(text, options);
  const isAsTyped = (cell: string, typed: string): boolean => typed.includes(cell) && !typed.includes(`"${cell}`);
  const isMisread = (row: CsvRow): boolean =>
    looseCells(row).some((cell) => /[\r\n]|\\"/.test(cell) || !isAsTyped(cell, row.text));
  const line = rows.find(isMisread)?.line ?? unreadLine;
  if (line !== undefined) throw strayQuote(source, line);
  return rows;
}
