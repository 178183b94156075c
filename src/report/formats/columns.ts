/** The columns of a board, for the terminal, Markdown and the page. This runs in Node and in the browser. */
import { formatDuration, formatFlops } from "../../common/format.ts";
import type { Board, Estimate, Row } from "../boards/board.ts";
import { extraDigits, formatMoreTargets, formatRanks, formatShare, marksOf, unitOf } from "../boards/wording.ts";

/** A row with the number of its runs in place of them. */
export type TableRow = Omit<Row, "runs"> & { n: number };

export interface Column {
  name: string;
  meaning: string;
  /** What it sorts by. */
  value(row: TableRow): number | string | null;
  text(row: TableRow): string;
  /** The page sets it in grey after the text. Elsewhere it is in brackets, or in a column of its own if it has a name. */
  aside?: { name?: string; text(row: TableRow): string };
}

export const signed = (value: number, digits = 2): string => (value > 0 ? "+" : "") + value.toFixed(digits);

/** "" if there is none. */
export function formatInterval(estimate: Pick<Estimate, "low" | "high"> | null, digits = 2): string {
  if (!estimate || estimate.low === null || estimate.high === null) return "";
  return `[${estimate.low.toFixed(digits)}, ${estimate.high.toFixed(digits)}]`;
}

const formatP = (p: number): string => (p < 0.001 ? "<0.001" : p.toFixed(3));
const formatSeconds = (value: number): string => (value < 10 ? `${value.toFixed(1)}s` : formatDuration(value));

function figure(
  name: string,
  meaning: string,
  value: (row: TableRow) => number | null | undefined,
  format: (value: number, row: TableRow) => string = String,
  aside?: Column["aside"],
): Column {
  const text = (row: TableRow): string => {
    const found = value(row) ?? null;
    return found === null ? "-" : format(found, row);
  };
  return { name, meaning, value: (row) => value(row) ?? null, text, aside };
}

export function columnsOf(board: Omit<Board, "rows"> & { rows: readonly TableRow[] }): Column[] {
  const { reachLoss, rows, pairs, settings } = board;
  const extra = extraDigits(rows);
  const fixed =
    (digits: number) =>
    (value: number): string =>
      value.toFixed(digits + extra);
  const interval = (key: "loss" | "difference"): Column["aside"] => ({
    name: "95% CI",
    text: (row) => formatInterval(row[key], 2 + extra),
  });
  const ifAny = (...parts: Parameters<typeof figure>): Column[] =>
    [figure(...parts)].filter(({ value }) => rows.some((row) => value(row) !== null));
  return [
    figure("#", "The place by mean loss. A row with missing or failed runs has none", (row) => row.rank),
    {
      name: "method",
      meaning: "Click a name to see its runs",
      value: (row) => row.label,
      text: (row) => row.label,
      aside: { text: (row) => marksOf(row).join(", ") },
    },
    figure(
      "n",
      "The runs that the figures cover",
      (row) => row.n,
      (n) => (n < pairs.length ? `${n}/${pairs.length}` : String(n)),
    ),
    figure("loss", "The mean, with its 95% interval", (row) => row.loss?.mean, fixed(4), interval("loss")),
    ...ifAny(
      "could rank",
      "The places that noise allows",
      (row) => row.ties?.best,
      (best, { ties }) => formatRanks({ best, worst: ties?.worst ?? best }),
    ),
    figure(
      "diff",
      "From the baseline on the same runs, with its 95% interval. Negative is better",
      (row) => row.difference?.mean,
      (mean) => signed(mean, 3 + extra),
      interval("difference"),
    ),
    figure("p (Holm)", "Of the difference, corrected for all comparisons", (row) => row.difference?.pHolm, formatP),
    ...ifAny(
      `more ${unitOf(settings)}s`,
      "How many more would probably tell it from the baseline",
      (row) => row.moreTargets,
      formatMoreTargets,
    ),
    figure(
      "mean rank",
      "The mean of its places in each run",
      (row) => row.meanRank,
      (rank) => rank.toFixed(2),
    ),
    ...ifAny("held out", "The mean loss on prompts that the search never saw", (row) => row.heldOutLoss, fixed(2)),
    ...ifAny("as text", "The mean loss when the answer is sent as text", (row) => row.textLoss, fixed(2)),
    ...ifAny("copied", "The share of the target's tokens that are in the answer", (row) => row.copied, formatShare),
    figure("exact", "The share of runs whose greedy reply is the target", (row) => row.exactMatchRate, formatShare),
    figure(
      `FLOPs to ${reachLoss ?? "reach"}`,
      "The median FLOPs to reach this loss, if over half of the runs did, and how many did",
      (row) => row.flopsToReach,
      formatFlops,
      { text: (row) => `${row.reached}/${row.n}` },
    ),
    figure("time", "The mean wall time of a run", (row) => row.seconds, formatSeconds),
  ];
}
