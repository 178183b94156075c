/** Writing CSV that a spreadsheet shows as text, and never runs. */

const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;

/** A spreadsheet would run text that starts like a formula, unless an apostrophe comes first. */
export const guardFormula = (text: string): string => (FORMULA.test(text) ? `'${text}` : text);

export const unguardFormula = (cell: string): string =>
  cell.startsWith("'") && FORMULA.test(cell.slice(1)) ? cell.slice(1) : cell;

export const inQuotes = (cell: string): string => `"${cell.replaceAll('"', '""')}"`;

/** Quotes a cell that holds any of the usual delimiters, so that no locale splits it. */
export function csvLine(cells: readonly string[], delimiter = ","): string {
  return cells
    .map((cell) => (/[",;\t\r\n]/.test(cell) || cell.includes(delimiter) ? inQuotes(cell) : cell))
    .join(delimiter);
}
