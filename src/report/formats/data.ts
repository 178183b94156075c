/** Boards for programs: JSON and CSV, with every digit and no traces. */
import type { Skipped } from "../../bench/results/result-files.ts";
import { csvLine, guardFormula } from "../../common/formats/csv.ts";
import type { Board, Row } from "../boards/board.ts";
import { countTargets } from "../boards/wording.ts";

type Cell = string | number | boolean | null;

function boardFields(board: Board): Record<string, Cell> {
  return {
    title: board.title,
    preset: board.preset,
    model: board.model,
    model_hash: board.modelHash,
    max_flops: board.maxFlops,
    max_flops_inferred: board.budgetInferred,
    at_flops: board.atFlops,
    baseline: board.baseline,
    reach_loss: board.reachLoss,
  };
}

function rowFields({ loss, difference, ...row }: Row): Record<string, Cell> {
  return {
    rank: row.rank,
    method: row.method,
    label: row.label,
    n: row.runs.length,
    n_targets: countTargets(row.runs),
    mean_loss: loss?.mean ?? null,
    ci_low: loss?.low ?? null,
    ci_high: loss?.high ?? null,
    diff: difference?.mean ?? null,
    diff_ci_low: difference?.low ?? null,
    diff_ci_high: difference?.high ?? null,
    p: difference?.p ?? null,
    p_holm: difference?.pHolm ?? null,
    mean_rank: row.meanRank,
    exact_match_rate: row.exactMatchRate,
    n_reached: row.reached,
    flops_to_reach: row.flopsToReach,
    mean_wall_time: row.seconds,
    n_missing: row.missing.length,
    n_failed: row.failed.length,
    stale: row.stale,
    method_hash: row.methodHash,
    rank_best: row.ties?.best ?? null,
    rank_worst: row.ties?.worst ?? null,
    more_targets: row.moreTargets,
    copied_share: row.copied,
    mean_text_loss: row.textLoss,
    mean_held_out_loss: row.heldOutLoss,
    own: row.own,
    no_source: row.noSource,
  };
}

export function renderJson(boards: Board[], skipped: Skipped[]): string {
  const described = boards.map((board) => ({
    ...boardFields(board),
    settings: board.settings,
    pairs: board.pairs,
    rows: board.rows.map((row) => ({
      ...rowFields(row),
      method_kwargs: row.methodKwargs,
      tied_with: row.ties?.rows.map((i) => board.rows[i].label) ?? null,
      missing: row.missing,
      failed: row.failed,
      uncounted: row.uncounted,
      repeats: row.repeats,
    })),
    notes: board.notes,
  }));
  return JSON.stringify({ boards: described, skipped }, null, 2);
}

const csvCell = (cell: Cell): string => (typeof cell === "string" ? guardFormula(cell) : String(cell ?? ""));

export function csvOf(records: Record<string, Cell>[]): string {
  const lines: Cell[][] = [Object.keys(records[0]), ...records.map((record) => Object.values(record))];
  return lines.map((cells) => csvLine(cells.map(csvCell))).join("\n");
}

/** One line for each row of each board. */
export function renderCsv(boards: Board[]): string {
  const records = boards.flatMap((board) =>
    board.rows.map((row) => ({
      ...boardFields(board),
      ...rowFields(row),
      method_kwargs: JSON.stringify(row.methodKwargs),
    })),
  );
  return csvOf(records);
}
