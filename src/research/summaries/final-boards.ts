/** What is said of the end of a search. */
import { formatTable, plural } from "../../common/format.ts";
import type { Estimate } from "../../report/boards/board.ts";
import { estimateGain } from "../../report/statistics/bootstrap.ts";
import type { FinalBoard, Finish } from "../entries.ts";
import { percent } from "../judging/effect.ts";
import { figure } from "./figures.ts";

type Row = FinalBoard["rows"][number];

function interval({ mean, low, high }: Estimate, format: (value: number) => string = figure): string {
  return low === null || high === null ? format(mean) : `${format(mean)} [${format(low)}, ${format(high)}]`;
}

const gainOver = (row: Row, champion: Row): Estimate => estimateGain(champion.losses, row.losses);

/** The champion against the baseline with the lowest mean loss. */
export function verdictOn({ model, task, rows: [champion, ...baselines] }: FinalBoard): string {
  const place = `On ${model}${task ? ` (${task}, ${plural(champion.losses.length, "target")})` : ""}`;
  const [best] = baselines.toSorted((a, b) => a.loss.mean - b.loss.mean);
  if (!best) return `${place}, there is no other method to compare with.`;
  const { mean, low, high } = gainOver(best, champion);
  const zero =
    low === null || high === null ? "" : `, and the interval ${high < 0 || low > 0 ? "excludes" : "includes"} zero`;
  const size = `${Math.abs(100 * mean).toFixed(0)}% ${mean > 0 ? "below" : "above"}`;
  return `${place}, the champion's loss is ${size} that of the best baseline, ${best.method}${zero}.`;
}

export const FINAL_COLUMNS = ["method", "loss", "champion minus this", "champion's gain"];

export function finalCells({ rows }: FinalBoard): string[][] {
  return rows.map((row, i) => [
    row.method,
    interval(row.loss),
    ...(i === 0 ? ["", ""] : [interval(row.diff), interval(gainOver(row, rows[0]), percent)]),
  ]);
}

export function describeFinish({ boards }: Finish): string {
  return boards.map((board) => `${verdictOn(board)}\n${formatTable(FINAL_COLUMNS, finalCells(board))}`).join("\n\n");
}
