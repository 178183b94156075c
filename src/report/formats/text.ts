/** Boards for people: a terminal table and Markdown, with the same columns. */
import { formatTable, printable } from "../../common/format.ts";
import type { Board } from "../boards/board.ts";
import { captionOf, findingsOf, withMarks } from "../boards/wording.ts";
import { columnsOf, type TableRow } from "./columns.ts";

/** A table with its words. Markdown sets columns of figures flush right. */
export interface Section {
  heading: string;
  caption: string;
  header: string[];
  cells: string[][];
  notes: string[];
}

function layOut(board: Board): Section {
  const rows = board.rows.map((row) => ({ ...row, n: row.runs.length }));
  const columns = columnsOf({ ...board, rows });
  const cellsOf = (row: TableRow): string[] =>
    columns.flatMap(({ text, aside }) =>
      aside?.name ? [text(row), aside.text(row) || "-"] : withMarks(text(row), [aside?.text(row) ?? ""]),
    );
  return {
    heading: board.title,
    caption: captionOf(board),
    header: columns.flatMap(({ name, aside }) => (aside?.name ? [name, aside.name] : name)),
    cells: rows.map(cellsOf),
    notes: [...findingsOf(board), ...board.notes],
  };
}

export function asText(sections: Section[]): string {
  const parts = sections.flatMap(({ heading, caption, header, cells, notes }) => [
    `${printable(heading)}\n${printable(caption)}`,
    formatTable(header, cells),
    notes.map(printable).join("\n"),
  ]);
  return parts.filter(Boolean).join("\n\n");
}

export const renderTable = (boards: Board[]): string => asText(boards.map(layOut));

/** An underscore inside a word is plain text already. "<" becomes an entity, which every renderer honours. */
function escapeMarkdown(text: string): string {
  return printable(text)
    .replace(/[\\`*[\]|~$]|(?<![^\W_])_|_(?![^\W_])/g, "\\$&")
    .replace(/[&<>]/g, (char) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[char] as string);
}

export function asMarkdown(sections: Section[]): string {
  const line = (cells: string[]): string => `| ${cells.map(escapeMarkdown).join(" | ")} |`;
  const parts = sections.flatMap(({ heading, caption, header, cells, notes }) => {
    const rule = `|${header.map((_, i) => (cells.some((row) => /^[^-+[<\d]/.test(row[i])) ? "---" : "--:")).join("|")}|`;
    return [
      `## ${escapeMarkdown(heading)}`,
      escapeMarkdown(caption),
      [line(header), rule, ...cells.map(line)].join("\n"),
      notes.map((note) => `- ${escapeMarkdown(note)}`).join("\n"),
    ];
  });
  return parts.filter(Boolean).join("\n\n");
}

export const renderMarkdown = (boards: Board[]): string => asMarkdown(boards.map(layOut));
