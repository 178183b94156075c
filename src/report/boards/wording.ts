/** What the terminal and the page both say of a board. This runs in Node and in the browser. */
import { plural } from "../../common/format.ts";
import type { Board, Pair, Row } from "./board.ts";

/** A difference counts when its corrected p is below this. */
export const LEVEL = 0.05;
export const MOST_TARGETS = 10_000;
const MAX_LISTED = 5;
/** A search for methods can leave dozens. */
const MAX_OWN_FINDINGS = 3;

type Standing = Omit<Row, "runs">;
type Standings = Pick<Board, "baseline" | "settings" | "pairs"> & { rows: readonly Standing[] };

export function listed(items: string[], most = MAX_LISTED): string {
  const rest = items.length - most;
  return items.slice(0, most).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

export function marksOf({ own, stale, noSource }: Pick<Row, "own" | "stale" | "noSource">): string[] {
  return [own && "yours", stale && "stale", noSource && "no source"].filter((mark) => typeof mark === "string");
}

export function withMarks(label: string, marks: (string | false)[]): string {
  const text = marks.filter(Boolean).join(", ");
  return text ? `${label} (${text})` : label;
}

export const formatRanks = ({ best, worst }: { best: number; worst: number }): string =>
  best === worst ? String(best) : `${best}-${worst}`;

export const formatMoreTargets = (count: number): string => (count < MOST_TARGETS ? String(count) : `${MOST_TARGETS}+`);

export const formatShare = (share: number): string => `${Math.round(100 * share)}%`;

/** The decimals to add on a board whose losses are mostly below 0.1, as a classifier's are. */
export function extraDigits(rows: readonly Pick<Row, "loss" | "rank">[]): number {
  const ranked = rows.filter(({ rank }) => rank !== null);
  const sizes = (ranked.length > 0 ? ranked : rows)
    .flatMap(({ loss }) => (loss ? Math.abs(loss.mean) : []))
    .sort((a, b) => a - b);
  const usual = sizes[Math.floor(sizes.length / 2)] || 1;
  return Math.max(0, Math.min(5, Math.floor(-Math.log10(usual))));
}

/** What the statistics count. A universal task has one set of prompts, so its seeds are all that varies. */
export function unitOf({ input_spec }: Board["settings"]): "target" | "seed" {
  return (input_spec as { source?: { universal?: unknown } } | null | undefined)?.source?.universal ? "seed" : "target";
}

/** Such as "margin". Undefined for the plain cross-entropy of a target. */
export function lossName({ objective, loss }: Board["settings"]): string | undefined {
  const [kind, type] = [objective, loss].map((spec) => (spec as { type?: unknown } | null | undefined)?.type);
  if (typeof kind === "string" && kind !== "target") return kind;
  if (!loss || typeof loss !== "object") return undefined;
  if ("module" in loss) return "custom";
  return `${"token_weights" in loss ? "weighted " : ""}${String(type ?? "cross_entropy").replace("_", "-")}`;
}

export const countTargets = (pairs: readonly Pair[]): number => new Set(pairs.map(({ sample }) => sample)).size;

export function captionOf({ pairs, baseline, settings }: Omit<Standings, "rows">): string {
  const runs = plural(pairs.length, "run");
  if (baseline === null) return `No method has finished all ${runs}, so none is ranked.`;
  const name = lossName(settings);
  return [
    `${runs} a method, on ${plural(countTargets(pairs), "target")}. Differences are from ${baseline}; lower is better.`,
    name ? ` It is the ${name} loss.` : "",
    unitOf(settings) === "seed" ? " Intervals and tests are over seeds, for these prompts alone." : "",
  ].join("");
}

function againstBaseline({ difference, moreTargets }: Standing, { baseline, settings }: Standings): string {
  if (!difference || difference.pHolm === null) return "";
  if (moreTargets === null) return ` It is ${difference.mean < 0 ? "better" : "worse"} than ${baseline}.`;
  const more = `${formatMoreTargets(moreTargets)} more ${unitOf(settings)}${moreTargets === 1 ? "" : "s"}`;
  return ` Telling it from ${baseline} would take about ${more}.`;
}

function unrankedFinding({ label, missing, failed, loss, difference }: Standing, board: Standings): string {
  const finished = board.pairs.length - missing.length - failed.length;
  const start = `Your ${label} has finished ${finished} of the ${plural(board.pairs.length, "run")}, so it has no rank.`;
  if (!loss || !difference) return start;
  const [own, base] = [loss.mean, loss.mean - difference.mean].map((mean) => mean.toFixed(2 + extraDigits(board.rows)));
  return `${start} On those alone, its loss is ${own} and that of ${board.baseline} is ${base}.`;
}

/** What one may say of the leader, and of the user's own rows. */
export function findingsOf(board: Standings): string[] {
  const unranked = board.rows.filter(({ own, rank }) => own && rank === null).slice(0, MAX_OWN_FINDINGS);
  return [...rankedFindings(board), ...unranked.map((row) => unrankedFinding(row, board))];
}

function rankedFindings(board: Standings): string[] {
  const { rows } = board;
  const ranked = rows.filter(({ rank }) => rank !== null);
  const own = ranked.filter((row) => row.own).slice(0, MAX_OWN_FINDINGS);
  if (ranked.length < 2) return [];
  if (!ranked[0].ties) return [`One ${unitOf(board.settings)} cannot tell any two methods apart.`];
  return [...new Set([ranked[0], ...own])].map((row) => {
    const tied = (row.ties?.rows ?? []).map((i) => rows[i].label);
    const subject = row.own
      ? `Your ${row.label}, at rank ${row.rank} of ${ranked.length},`
      : `The leader, ${row.label},`;
    const ties =
      tied.length === 0
        ? `can be told apart from every other ${ranked.length < rows.length ? "ranked " : ""}row`
        : `cannot be told apart from ${plural(tied.length, "other")}: ${listed(tied, 2 * MAX_LISTED)}`;
    return `${subject} ${ties}.${row.own ? againstBaseline(row, board) : ""}`;
  });
}
