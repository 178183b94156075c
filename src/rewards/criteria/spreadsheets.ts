import { readFileSync } from "node:fs";
import { requireOptional } from "../../common/package/optional-package.ts";
import { builtIn, type CriterionOptions as Options } from "../criterion.ts";
import { asFault } from "../criterion-input.ts";
import { equals } from "./equality.ts";

/** With a column's name, row 0 is the first below the header. With its number, row 0 is the first line. */
export function csvCellEquals(
  file: string,
  row: number,
  column: number | string,
  expected: string,
  options: Options = {},
): void {
  const description = `Row ${row}, column ${column} of ${file} is "${expected}"`;
  builtIn(["csv_cell_equals", file], description, options, async ({ read }) => {
    const [{ parseCsv }, text] = [await import("../../common/formats/csv-reader.ts"), read(file)];
    const rowsBy = (delimiter: string): string[][] =>
      asFault(() => parseCsv(text, file, { delimiter }))
        .filter((read) => typeof column !== "string" || read.text !== "")
        .map(({ cells }) => cells);
    const holds = (rows: string[][]): boolean =>
      (typeof column === "string" ? rows[row + 1]?.[rows[0].lastIndexOf(column)] : rows[row]?.at(column)) === expected;
    if (row < 0) return false;
    // Where the first line has no comma, the file may be from a locale that uses another delimiter.
    const first = text.replace(/"[^"]*"/g, "").match(/.+/)?.[0] ?? "";
    const others = first.includes(",") ? [] : [";", "\t"].filter((delimiter) => first.includes(delimiter));
    return [...others, ","].some((delimiter) => holds(rowsBy(delimiter)));
  });
}

/** The reader does not tell which sheet was open. It counts from 0. */
async function activeSheet(bytes: Uint8Array): Promise<number> {
  const { unzipSync, strFromU8 } = await import("fflate");
  const [workbook] = Object.values(unzipSync(bytes, { filter: ({ name }) => name === "xl/workbook.xml" }));
  return Number(strFromU8(workbook).match(/\bactiveTab="(\d+)"/)?.[1] ?? 0);
}

/** A formula's cell holds the value that was saved with it. An empty one holds null. */
export function xlsxCellEquals(
  file: string,
  cell: string,
  expected: unknown,
  { sheet, ...options }: Options & { sheet?: string } = {},
): void {
  const [, letters, row] = cell.toUpperCase().match(/^\$?([A-Z]{1,3})\$?(\d+)$/) ?? [];
  if (!letters) throw new Error(`"${cell}" is not a cell's address, such as B2.`);
  const column = [...letters].reduce((sum, letter) => 26 * sum + Number.parseInt(letter, 36) - 9, 0);
  builtIn(
    ["xlsx_cell_equals", file],
    `${cell} of ${file} is ${JSON.stringify(expected)}`,
    options,
    async ({ path }) => {
      const { readSheet } = requireOptional<typeof import("read-excel-file/node")>(
        "read-excel-file/node",
        "Reading xlsx",
      );
      const bytes = readFileSync(path(file));
      const rows = await readSheet(bytes, sheet || (await activeSheet(bytes)) + 1, { trim: false });
      return equals(rows[Number(row) - 1]?.[column - 1] ?? null, expected);
    },
  );
}
