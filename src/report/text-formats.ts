/** Boards for people: a terminal table and Markdown, with the same columns. */
import { formatDuration, formatFlops, formatTable, plural, printable } from "../common/format.ts";
import type { Board, Estimate, Row } from "./board.ts";
import { countTargets } from "./pairs.ts";
import {
  describeKind,
  extraDigits,
  findingsOf,
  formatMoreTargets,
  formatRanks,
  formatShare,
  marksOf,
  unitOf,
  withMarks,
} from "./wording.ts";

const shown = <T>(value: T | null | undefined, format: (value: T) => string): string =>
  value === null || value === undefined ? "-" : format(value);
export const signed = (value: number, digits = 2): string => (value > 0 ? "+" : "") + value.toFixed(digits);

/** A table with its words. Markdown sets columns of figures flush right. */
export interface Section {
  heading: string;
  caption: string;
  header: string[];
  cells: string[][];
  notes: string[];
}

export function interval(estimate: Pick<Estimate, "low" | "high"> | null, digits = 2): string {
  if (!estimate || estimate.low === null || estimate.high === null) return "-";
  return `[${estimate.low.toFixed(digits)}, ${estimate.high.toFixed(digits)}]`;
}

type Column = [header: string, cell: (row: Row) => string];

function columnsOf({ reachLoss, rows, pairs, settings }: Board): Column[] {
  const extra = extraDigits(rows);
  const loss = (value: number): string => value.toFixed(2 + extra);
  const ifAny = (...[header, cell]: Column): Column[] =>
    rows.some((row) => cell(row) !== "-") ? [[header, cell]] : [];
  return [
    ["#", ({ rank }) => shown(rank, String)],
    ["method", (row) => withMarks(row.label, marksOf(row))],
    ["n", ({ runs, rank }) => (rank === null ? `${runs.length}/${pairs.length}` : String(runs.length))],
    ["loss", ({ loss }) => shown(loss, ({ mean }) => mean.toFixed(4 + extra))],
    ["95% CI", ({ loss }) => interval(loss, 2 + extra)],
    ...ifAny("could rank", ({ ties }) => shown(ties, formatRanks)),
    ["diff", ({ difference }) => shown(difference, ({ mean }) => signed(mean, 3 + extra))],
    ["95% CI", ({ difference }) => interval(difference, 2 + extra)],
    ["p (Holm)", ({ difference }) => shown(difference?.pHolm, (p) => (p < 0.001 ? "<0.001" : p.toFixed(3)))],
    ...ifAny(`more ${unitOf(settings)}s`, ({ moreTargets }) => shown(moreTargets, formatMoreTargets)),
    ["mean rank", ({ meanRank }) => shown(meanRank, (rank) => rank.toFixed(2))],
    ...ifAny("held out", ({ heldOutLoss }) => shown(heldOutLoss, loss)),
    ...ifAny("as text", ({ textLoss }) => shown(textLoss, loss)),
    ...ifAny("copied", ({ copied }) => shown(copied, formatShare)),
    ["exact", ({ exactMatchRate }) => shown(exactMatchRate, formatShare)],
    [
      `FLOPs to ${reachLoss ?? "reach"}`,
      ({ flopsToReach, reached, runs }) => `${shown(flopsToReach, formatFlops)} (${reached}/${runs.length})`,
    ],
    ["time", ({ seconds }) => shown(seconds, (mean) => (mean < 10 ? `${mean.toFixed(1)}s` : formatDuration(mean)))],
  ];
}

function layOut(board: Board): Section {
  const { title, pairs, baseline, rows } = board;
  const columns = columnsOf(board);
  const size = `${plural(pairs.length, "run")} a method, on ${plural(countTargets(pairs), "target")}.`;
  return {
    heading: title,
    caption:
      baseline === null
        ? `No method has finished all ${plural(pairs.length, "run")}, so none is ranked.`
        : `${size} Differences are from ${baseline}; lower is better.${describeKind(board.settings)}`,
    header: columns.map(([header]) => header),
    cells: rows.map((row) => columns.map(([, cell]) => cell(row))),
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
