import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { flops, nameList, numberList } from "../../bench/presets/quantities.ts";
import { InputError } from "../../common/errors.ts";
import { writeFileAtomic } from "../../common/files/atomic-file.ts";
import { printable } from "../../common/format.ts";
import { parseWith } from "../../common/formats/schema.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { acrossCsv, acrossJson, acrossSections } from "../../report/across/formats.ts";
import type { Board } from "../../report/boards/board.ts";
import { renderCsv, renderJson } from "../../report/formats/data.ts";
import { asMarkdown, asText, renderMarkdown, renderTable } from "../../report/formats/text.ts";
import { loadBoards, type Report } from "../../report/leaderboard.ts";

const REFERENCE_RESULTS = join(PACKAGE_ROOT, "results");

export interface LeaderboardFlags {
  resultsDir: string;
  format: "table" | "json" | "csv" | "md" | "html" | "svg";
  output?: string;
  baseline?: string;
  atFlops?: string;
  reach?: string;
  method?: string;
  sample?: string;
  seed?: string;
  reference?: boolean;
  across?: boolean;
  lossAxis?: "log" | "linear";
  methodsDir?: string[];
}

const loss = z
  .string()
  .refine((text) => text.trim() !== "" && Number.isFinite(Number(text)), "expected a loss, such as 2.5")
  .transform(Number);

const warn = (message: string): void => console.error(`warning: ${printable(message)}`);

/** The user's folder may be absent with --reference. */
function rootsOf({ resultsDir, reference }: LeaderboardFlags): string[] {
  if (!reference) return [resultsDir];
  if (!existsSync(REFERENCE_RESULTS)) throw new InputError("This package has no results/. Leave --reference out.");
  if (existsSync(resultsDir)) return [resultsDir, REFERENCE_RESULTS];
  warn(`${resultsDir} does not exist, so these are the reference results alone.`);
  return [REFERENCE_RESULTS];
}

/** The board with the most runs, among those with a row of the user's if there are any. */
function mainBoard(boards: Board[]): Board {
  const size = ({ rows }: Board): number => rows.reduce((sum, { runs }) => sum + runs.length, 0);
  const theirs = boards.filter(({ rows }) => rows.some(({ own }) => own));
  return (theirs.length > 0 ? theirs : boards).reduce((best, board) => (size(board) > size(best) ? board : best));
}

function boardToPlot(boards: Board[]): Board {
  const board = mainBoard(boards);
  if (boards.length > 1) warn(`of ${boards.length} boards, this plots ${board.title}. Name a preset for another.`);
  return board;
}

const page = (): Promise<typeof import("../../report/page/index.ts")> => import("../../report/page/index.ts");

async function render({ boards, across, skipped }: Report, flags: LeaderboardFlags): Promise<string> {
  const { format, lossAxis } = flags;
  if (flags.across && across.rows.length === 0)
    throw new InputError("--across needs a board with two or more ranked methods. Run more, or pass --reference.");
  if (format === "html") {
    const options = { across: across.rows.length > 0 ? across : undefined, opensAcross: flags.across, lossAxis };
    return (await page()).renderHtml(boards, { ...options, first: boards.indexOf(mainBoard(boards)) });
  }
  if (format === "svg")
    return flags.across
      ? (await page()).renderAcrossSvg(across)
      : (await page()).renderSvg(boardToPlot(boards), lossAxis);
  if (format === "json") return flags.across ? acrossJson(across, skipped) : renderJson(boards, skipped);
  if (format === "csv") return flags.across ? acrossCsv(across) : renderCsv(boards);
  if (format === "md") return flags.across ? asMarkdown(acrossSections(across)) : renderMarkdown(boards);
  return flags.across ? asText(acrossSections(across)) : renderTable(boards);
}

export async function leaderboard(preset: string | undefined, flags: LeaderboardFlags): Promise<void> {
  const { format, output } = flags;
  if (output !== undefined && (output === "" || (existsSync(output) && !statSync(output).isFile())))
    throw new InputError(`--output takes the path of a file, and "${output}" is not one.`);
  if (flags.lossAxis && format !== "html" && (format !== "svg" || flags.across))
    throw new InputError(
      "--loss-axis is for the plot of a board's losses. Pass --format html, or svg without --across.",
    );
  if (flags.reach !== undefined && flags.across && format !== "html")
    throw new InputError("--reach is for a column of one board, which --across does not show.");
  const report = loadBoards(rootsOf(flags), {
    presets: parseWith(nameList.optional(), preset, "The preset"),
    samples: parseWith(numberList.optional(), flags.sample, "--sample"),
    seeds: parseWith(numberList.optional(), flags.seed, "--seed"),
    methods: parseWith(nameList.optional(), flags.method, "--method"),
    atFlops: parseWith(flops.transform(Number).optional(), flags.atFlops, "--at-flops"),
    reach: parseWith(loss.optional(), flags.reach, "--reach"),
    baseline: flags.baseline,
    apart: flags.across,
    reference: flags.reference ? REFERENCE_RESULTS : undefined,
    methodFolders: flags.methodsDir,
    texts: format === "html",
    warn,
  });
  // These two formats have no place for the notes.
  const noted = flags.across ? [{ title: "Across boards", notes: report.across.notes }] : report.boards;
  if (format === "csv" || format === "svg")
    for (const { title, notes } of noted) for (const note of notes) console.error(printable(`${title}: ${note}`));

  const text = await render(report, flags);
  if (output === undefined) return console.log(text.trimEnd());
  writeFileAtomic(output, `${text.trimEnd()}\n`);
  console.error(`Wrote ${output}`);
}
