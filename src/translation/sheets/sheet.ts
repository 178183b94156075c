import { InputError } from "../../common/errors.ts";
import {
  type Decoded,
  decode,
  plainText,
  readBytes,
  unusedCodePage,
  withoutByteOrderMark,
} from "../../common/files/text-file.ts";
import { parseDecimal } from "../../common/format.ts";
import { csvLine, guardFormula, unguardFormula } from "../../common/formats/csv.ts";
import { LINE_END, sameName } from "../../common/formats/csv-reader.ts";
import {
  findLayout,
  firstRow,
  type Layout,
  MAX_TABLE_BYTES,
  rowOfNames,
  rowWith,
} from "../../common/formats/table-layout.ts";
import { suggest } from "../../common/suggest.ts";

const MAX_COLUMNS = 16_384;

/** A CSV file, held whole so that it can be written again with nothing lost. A row is known by its number in a spreadsheet. */
export class Sheet {
  /** The rows below the header that hold something. */
  readonly rows: readonly number[];
  readonly warnings: readonly string[];
  private readonly file: Decoded;
  private readonly layout: Layout;

  /** `hints` are names that the header probably has, the likeliest first. */
  constructor(
    readonly path: string,
    hints: readonly string[] = [],
    encoding?: string,
  ) {
    const codePage = { setting: "--encoding", name: encoding };
    this.file = decode(readBytes(path, MAX_TABLE_BYTES), path, codePage);
    const rules = [...hints.map((name) => rowWith([name])), rowOfNames, firstRow];
    const layout = findLayout(withoutByteOrderMark(this.file.text), path, rules);
    if (!layout) throw new InputError(`${path} is empty, or has no header in its first rows.`);
    if (layout.header.cells.length > MAX_COLUMNS) throw new InputError(`${path} has more than ${MAX_COLUMNS} columns.`);
    const inTable = new Set(layout.rows);
    this.layout = layout;
    this.rows = layout.records.flatMap((record, i) => (inTable.has(record) ? i + 1 : []));
    this.warnings = [...unusedCodePage(codePage, this.file.encoding, path), ...layout.warnings];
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
    return plainText(unguardFormula(this.cells(row)[this.indexOf(column)] ?? "")).trim();
  }

  /** Adds the column at the right if it is new. */
  setColumn(column: string, values: ReadonlyMap<number, string>): void {
    if (!this.has(column)) this.names.push(guardFormula(column));
    const at = this.indexOf(column);
    for (const row of this.rows) {
      const [record, value] = [this.cells(row), values.get(row)];
      while (record.length < this.names.length) record.push("");
      if (value !== undefined) record[at] = parseDecimal(value) === undefined ? guardFormula(value) : value;
    }
  }

  /** In the form that it was read in, with its titles and blank rows. */
  asRead(): Decoded {
    const [{ text, encoding }, { records, delimiter }] = [this.file, this.layout];
    const [mark, lineEnd] = [text.startsWith("\uFEFF") ? "\uFEFF" : "", text.match(LINE_END)?.[0] ?? "\n"];
    return { text: mark + records.map(({ cells }) => csvLine(cells, delimiter) + lineEnd).join(""), encoding };
  }

  /** The header and the rows alone, with commas. */
  asPlainCsv(): Decoded {
    const records = [this.names.map((name) => name.trim()), ...this.rows.map((row) => this.cells(row))];
    const lines = records.map((cells) => `${csvLine(cells.slice(0, this.names.length).map(plainText))}\n`);
    return { text: lines.join(""), encoding: "utf-8" };
  }

  private get names(): string[] {
    return this.layout.header.cells;
  }

  private cells(row: number): string[] {
    return this.layout.records[row - 1].cells;
  }

  private indexOf(column: string): number {
    return this.names.findIndex((name) => sameName(unguardFormula(name), column));
  }
}
