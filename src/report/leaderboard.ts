/** From results folders to boards. */
import { realpathSync } from "node:fs";
import { basename, sep } from "node:path";
import { findRunFiles, type Skipped } from "../bench/results/result-files.ts";
import { InputError, messageOf } from "../common/errors.ts";
import { formatFlops } from "../common/format.ts";
import { hashData } from "../common/hash.ts";
import { suggest } from "../common/suggest.ts";
import { compareBoards } from "./across/across.ts";
import type { Across } from "./across/types.ts";
import type { Board, Pair } from "./boards/board.ts";
import { buildBoard } from "./boards/build-board.ts";
import { type PairChoice, pairKey, pairsOfPreset } from "./boards/pairs.ts";
import { type Entry, type ReadOptions, readEntry } from "./results/entry.ts";
import { type ExperimentResults, groupExperiments } from "./results/experiments.ts";
import { KnownMethods } from "./results/known-methods.ts";

export interface LeaderboardOptions extends ReadOptions, PairChoice {
  /** Names or paths. Presets that are named together share a board if their settings are equal. */
  presets?: string[];
  /** Keeps those apart all the same. */
  apart?: boolean;
  /** The root that holds the package's results. Those from elsewhere are then marked as the user's. */
  reference?: string;
  methods?: string[];
  baseline?: string;
  reach?: number;
  methodFolders?: string[];
  warn(message: string): void;
}

function loadEntries(roots: string[], options: LeaderboardOptions): { entries: Entry[]; skipped: Skipped[] } {
  const { paths, skipped } = findRunFiles(roots);
  const reference = options.reference && realpathSync(options.reference) + sep;
  const entries = paths.flatMap((path) => {
    try {
      return { ...readEntry(path, options), own: !!reference && !realpathSync(path).startsWith(reference) };
    } catch (error) {
      skipped.push({ path, cause: messageOf(error).replace(/\s*\n\s*/g, " ") });
      return [];
    }
  });
  for (const { cause } of skipped) options.warn(`skipped: ${cause}`);
  if (entries.length > 0) return { entries, skipped };
  throw new InputError(`There are no results in ${roots.join(" or ")}. Run a preset first, or pass --results-dir.`);
}

function checkKnown(kind: string, names: readonly string[], known: readonly string[]): void {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new InputError(`There are no results for the ${kind} "${unknown}".${suggest(unknown, [...new Set(known)])}`);
}

/** The entries with one of the names, in the order of the names. All of them if there are no names. */
function select(entries: Entry[], field: "preset" | "method", names: string[] | undefined): Entry[] {
  if (!names) return entries;
  const known = entries.map((entry) => entry[field]);
  checkKnown(field, names, known);
  return [...new Set(names)].flatMap((name) => entries.filter((entry) => entry[field] === name));
}

function withinBudget(
  experiments: ExperimentResults[],
  { atFlops = 0, warn }: LeaderboardOptions,
): ExperimentResults[] {
  const [asked, over] = [
    `--at-flops ${formatFlops(atFlops)}`,
    experiments.filter(({ maxFlops }) => maxFlops < atFlops),
  ];
  if (over.length === experiments.length) {
    const largest = Math.max(...over.map(({ maxFlops }) => maxFlops));
    throw new InputError(`${asked} is more than the runs had. Give at most ${formatFlops(largest)}.`);
  }
  for (const { preset, model, maxFlops } of over)
    warn(`left out ${preset} on ${model}: ${asked} is more than its budget of ${formatFlops(maxFlops)}.`);
  return experiments.filter((experiment) => !over.includes(experiment));
}

function withRuns(boards: Board[], { warn }: LeaderboardOptions): Board[] {
  const empty = boards.filter(({ rows, pairs }) => rows.every(({ missing }) => missing.length === pairs.length));
  if (empty.length === boards.length) throw new InputError("There are no results for that --sample and --seed.");
  for (const { title } of empty) warn(`left out ${title}: it has no results for that --sample and --seed.`);
  return boards.filter((board) => !empty.includes(board));
}

/** Points to boards of the same task and targets under another preset's name, such as those of tuned baselines. */
function addJoiningNotes(boards: Board[]): void {
  const tasks = boards.map(({ settings, model, modelHash, maxFlops }) =>
    hashData([settings, modelHash ?? model, maxFlops]),
  );
  for (const [i, board] of boards.entries()) {
    const keys = new Set(board.pairs.map(pairKey));
    const alike = boards.filter(
      ({ pairs }, j) => tasks[j] === tasks[i] && pairs.some((pair) => keys.has(pairKey(pair))),
    );
    const presets = alike.map(({ preset }) => preset).join(",");
    if (alike.length > 1) board.notes.push(`Presets of equal settings can share a board: bench leaderboard ${presets}`);
  }
}

export interface Report {
  boards: Board[];
  across: Across;
  skipped: Skipped[];
}

export function loadBoards(roots: string[], options: LeaderboardOptions): Report {
  const { methods, baseline } = options;
  const presets = options.presets?.map((reference) => basename(reference).replace(/\.ya?ml$/i, ""));
  const presetPairs = (name: string): Pair[] | undefined =>
    pairsOfPreset([options.presets?.[presets?.indexOf(name) ?? -1] ?? name, name, `${name}.yaml`, `${name}.yml`]);
  const known = new KnownMethods(options.methodFolders ?? [], options.warn);
  const { entries, skipped } = loadEntries(roots, options);
  const ofPresets = select(entries, "preset", presets).map((entry) => ({ ...entry, methodHash: known.hashOf(entry) }));
  const baselineToo = ofPresets.find(({ method }) => method === baseline)?.method ?? [];
  const chosen = select(ofPresets, "method", methods?.concat(baselineToo));
  const experiments = groupExperiments(chosen, presets !== undefined && !options.apart, options.atFlops);
  const boards = withRuns(
    withinBudget(experiments, options).map((experiment) => buildBoard(experiment, { ...options, known, presetPairs })),
    options,
  );
  const names = boards.flatMap(({ rows }) => rows.flatMap(({ method, label }) => [method, label]));
  if (baseline !== undefined) checkKnown("baseline", [baseline], names);
  addJoiningNotes(boards);
  return { boards, across: compareBoards(boards, (name) => known.ownName(name)), skipped };
}
