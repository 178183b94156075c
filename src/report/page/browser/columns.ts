import { formatDuration, formatFlops, printable } from "../../../common/format.ts";
import type { Estimate } from "../../board.ts";
import { extraDigits, formatMoreTargets, formatRanks, formatShare, marksOf, unitOf } from "../../wording.ts";
import type { PageBoard, PageRow } from "../page-data.ts";

export interface Column {
  name: string;
  meaning: string;
  /** What it sorts by. Null goes last in both directions. */
  value(row: PageRow): number | string | null;
  text(row: PageRow): string;
  /** Set in grey after the text. */
  aside?(row: PageRow): string;
}

const probability = (p: number): string => (p < 0.001 ? "<0.001" : p.toFixed(3));
const seconds = (value: number): string => (value < 10 ? `${value.toFixed(1)}s` : formatDuration(value));

function interval(estimate: Estimate | null, format: (value: number) => string): string {
  if (estimate === null || estimate.low === null || estimate.high === null) return "";
  return `[${format(estimate.low)}, ${format(estimate.high)}]`;
}

function figure(
  name: string,
  meaning: string,
  value: (row: PageRow) => number | null,
  format: (value: number) => string = String,
): Column {
  const text = (row: PageRow): string => {
    const found = value(row);
    return found === null ? "–" : format(found);
  };
  return { name, meaning, value, text };
}

function remarks(row: PageRow, baseline: string | null): string {
  return [
    row.label === baseline && "baseline",
    ...marksOf(row),
    row.missing.length > 0 && `${row.missing.length} missing`,
    row.failed.length > 0 && `${row.failed.length} failed`,
  ]
    .filter(Boolean)
    .join(", ");
}

export function columnsOf({ baseline, reachLoss, rows, pairs, settings }: PageBoard): Column[] {
  const extra = extraDigits(rows);
  const fixed = (value: number): string => value.toFixed(3 + extra);
  const signed = (value: number): string => (value > 0 ? "+" : "") + fixed(value);
  const brief = (value: number): string => value.toFixed(2 + extra);
  const ifAny = (...parts: Parameters<typeof figure>): Column[] =>
    rows.some((row) => parts[2](row) !== null) ? [figure(...parts)] : [];
  const reach: Column = {
    ...figure(
      `FLOPs to ${reachLoss}`,
      "The median FLOPs to reach this loss, if over half of the runs did, and how many did",
      (row) => row.flopsToReach,
      formatFlops,
    ),
    aside: (row) => `${row.reached}/${row.n}`,
  };
  return [
    {
      ...figure(
        "Rank",
        "By mean loss, with the ranks that noise allows. A row with missing or failed runs has none",
        (row) => row.rank,
      ),
      aside: ({ ties }) => (ties ? `[${formatRanks(ties)}]` : ""),
    },
    {
      name: "Method",
      meaning: "Click a name to see its runs",
      value: (row) => row.label,
      text: (row) => printable(row.label),
      aside: (row) => remarks(row, baseline),
    },
    figure(
      "n",
      "The runs that the figures cover",
      (row) => row.n,
      (n) => (n < pairs.length ? `${n}/${pairs.length}` : String(n)),
    ),
    {
      ...figure(
        "Mean loss",
        "With its 95% bootstrap interval over targets",
        (row) => row.loss?.mean ?? null,
        (loss) => loss.toFixed(4 + extra),
      ),
      aside: (row) => interval(row.loss, fixed),
    },
    {
      ...figure(
        "Difference",
        "From the baseline on the same runs, with its 95% interval. Negative is better",
        (row) => (row.label === baseline ? 0 : (row.difference?.mean ?? null)),
        signed,
      ),
      aside: (row) => interval(row.difference, signed),
    },
    figure("p", "Of the difference, two-sided and uncorrected", (row) => row.difference?.p ?? null, probability),
    figure("Holm p", "Corrected for all of the comparisons", (row) => row.difference?.pHolm ?? null, probability),
    ...ifAny(
      `More ${unitOf(settings)}s`,
      "How many more would probably tell it from the baseline",
      (row) => row.moreTargets ?? null,
      formatMoreTargets,
    ),
    figure(
      "Mean rank",
      "The mean of its places in each run",
      (row) => row.meanRank,
      (rank) => rank.toFixed(2),
    ),
    ...ifAny("Held out", "The mean loss on prompts that the search never saw", (row) => row.heldOutLoss ?? null, brief),
    ...ifAny(
      "As text",
      "The mean loss once the answer is decoded and encoded again",
      (row) => row.textLoss ?? null,
      brief,
    ),
    ...ifAny(
      "Copied",
      "The share of the target's tokens that are also in the answer",
      (row) => row.copied ?? null,
      formatShare,
    ),
    figure("Exact", "The share of runs whose greedy reply is the target", (row) => row.exactMatchRate, formatShare),
    ...(reachLoss === null ? [] : [reach]),
    figure("Time", "The mean wall time of a run", (row) => row.seconds, seconds),
  ];
}
