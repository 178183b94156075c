import { InputError } from "../../common/errors.ts";
import { readBytes } from "../../common/files/text-file.ts";
import { parseDecimal } from "../../common/format.ts";
import { csvLine, guardFormula, unguardFormula } from "../../common/formats/csv.ts";
import { isBlank, MAX_TABLE_BYTES, sameName } from "../../common/formats/csv-reader.ts";
import { suggest } from "../../common/suggest.ts";
import { decodeSheet, type Encoding } from "./encoding.ts";
import { findLayout, type Layout } from "./layout.ts";

const MAX_COLUMNS = 16_384;

const withPlainLineEnds = (cell: string): string => cell.replace(/\r\n?/g, "\n");

/** A CSV file, held whole so that it can be written again with nothing lost. A row is known by its number in a spreadsheet. */
export class Sheet {
  readonly encoding: Encoding;
  /** The rows below the header that hold something. */
  readonly rows: readonly number[];
  private readonly layout: Layout;
  private readonly lineEnd: string;

  /** `hints` are column names that help to find the header. */
  constructor(
    readonly path: string,
    hints: readonly string[] = [],
    encoding?: string,
  ) {
    const decoded = decodeSheet(readBytes(path, MAX_TABLE_BYTES), path, encoding);
    this.encoding = decoded.encoding;
    this.lineEnd = decoded.text.match(/\r\n|\n|\r/)?.[0] ?? "\n";
    this.layout = findLayout(decoded.text, hints, path);
    const { records, header, end } = this.layout;
    if (records[header].length > MAX_COLUMNS) throw new InputError(`${path} has more than ${MAX_COLUMNS} columns.`);
    this.rows = records.flatMap((record, i) => (i > header && i < end && !record.every(isBlank) ? i + 1 : []));
  }

  get columns(): string[] {
    return this.names.map((name) => unguardFormula(name).trim());
  }

  has(column: string): boolean {
    return this.indexOf(column) >= 0;
  }

  /** The column's name as the file spells it. Throws unless there is just one such column. */
  require(column: string): string {
    const found = this.columns.filter((name) => sameName(name, column));
    if (found.length === 1) return found[0];
    if (found.length > 1)
      throw new InputError(`${this.path} has ${found.length} columns "${column}". Rename all but one.`);
    const names = this.columns.map((name) => name.slice(0, 60));
    throw new InputError(`${this.path} has no column "${column}".${suggest(column, names)}`);
  }

  /** What a cell says. It is empty if the column is absent. */
  text(row: number, column: string): string {
    return withPlainLineEnds(unguardFormula(this.layout.records[row - 1][this.indexOf(column)] ?? "")).trim();
  }

  /** Adds the column at the right if it is new. */
  setColumn(column: string, values: ReadonlyMap<number, string>): void {
    if (!this.has(column)) this.names.push(guardFormula(column));
    const at = this.indexOf(column);
    for (const row of this.rows) {
      const [record, value] = [this.layout.records[row - 1], values.get(row)];
      while (record.length < this.names.length) record.push("");
      if (value !== undefined) record[at] = parseDecimal(value) === undefined ? guardFormula(value) : value;
    }
  }

  /** In the form that it was read in, with its titles and blank rows. */
  asRead(): string {
    return this.layout.records.map((record) => csvLine(record, this.layout.delimiter) + this.lineEnd).join("");
  }

  /** The header and the rows alone, with commas. */
  asPlainCsv(): string {
    const records = [this.names.map((name) => name.trim()), ...this.rows.map((row) => this.layout.records[row - 1])];
    return records.map((record) => `${csvLine(record.slice(0, this.names.length).map(withPlainLineEnds))}\n`).join("");
  }

  private get names(): string[] {
    return this.layout.records[this.layout.header];
  }

  private indexOf(column: string): number {
    return this.names.findIndex((name) => sameName(unguardFormula(name), column));
  }
}
