import { InputError } from "../../common/errors.ts";
import {
  type CsvOptions,
  DELIMITERS,
  HEADER_SEARCH_LINES,
  parseCsv,
  sameName,
  tableLength,
  tooManyCells,
  widthOf,
} from "../../common/formats/csv-reader.ts";

const SAMPLE_RECORDS = 200;
/** No text holds it, so each line is one cell. */
const NO_DELIMITER = "\0";

export interface Layout {
  readonly delimiter: string;
  /** The header's index among the records. */
  readonly header: number;
  /** The index after the table's last record. */
  readonly end: number;
  /** Every record, titles and blank ones included. */
  readonly records: string[][];
}

const split = (text: string, source: string, options: CsvOptions): string[][] =>
  parseCsv(text, source, options).map(({ cells }) => cells);

function sample(text: string, delimiter: string): string[][] {
  const options = { delimiter, maxRows: SAMPLE_RECORDS };
  try {
    return split(text, "", options);
  } catch {
    return split(text.replaceAll('"', ""), "", options); // The whole parse reports the fault.
  }
}

/** Without names to look for: the first row of short names that is as wide as the rows below it. */
function likelyHeader(records: string[][]): number {
  const widest = Math.max(...records.map(widthOf));
  const isName = (cell: string): boolean => cell.length <= 80 && !/[.?!]\s*$/.test(cell);
  const header = records.findIndex((record) => widthOf(record) === widest);
  return widest > 1 && header < HEADER_SEARCH_LINES && records[header].every(isName) ? header : -1;
}

/** The delimiter that splits the header, and under which the most rows are as wide as that. */
function choose(
  text: string,
  headerIn: (records: string[][]) => number,
): { delimiter: string; header: number; names: string[] } | undefined {
  const found = DELIMITERS.flatMap((delimiter) => {
    const records = sample(text, delimiter);
    const header = headerIn(records);
    const names = records[header] ?? [];
    const fitting = names.length > 1 ? records.slice(header).filter(({ length }) => length === names.length).length : 0;
    return header < 0 ? [] : { delimiter, header, names, fitting };
  });
  return found.sort((a, b) => b.fitting - a.fitting || b.names.length - a.names.length)[0];
}

/** `hints` are names that the header probably has: the more of the first ones, the better. */
export function findLayout(text: string, hints: readonly string[], source: string): Layout {
  const holding = (name: string) => (records: string[][]) =>
    records.slice(0, HEADER_SEARCH_LINES).findIndex((record) => record.some((cell) => sameName(cell, name)));
  const firstFilled = (records: string[][]): number => records.findIndex((record) => widthOf(record) > 0);
  let found: ReturnType<typeof choose>;
  for (const headerIn of [...hints.map(holding), likelyHeader, firstFilled]) found ??= choose(text, headerIn);
  if (!found) throw new InputError(`${source} is empty.`);

  const { header, names } = found;
  // A file of one column has no delimiter, and so its commas need no quotes.
  const delimiter = names.length > 1 ? found.delimiter : NO_DELIMITER;
  const isPadded = delimiter !== "\t" && names.length > 1 && names.slice(1).every((name) => name.startsWith(" "));
  const records = split(text, source, { delimiter, ltrim: isPadded });
  const titles = records.slice(0, header).map((record) => record.join(""));
  const end = header + tableLength(titles, records.slice(header), (row) => `${source}, row ${header + row + 1}`);
  const wide = records.findIndex((record, i) => i > header && widthOf(record) > names.length);
  if (wide >= 0) throw tooManyCells(`${source}, row ${wide + 1}`, delimiter);
  return { delimiter: delimiter === NO_DELIMITER ? "," : delimiter, header, end, records };
}
