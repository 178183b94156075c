/** The text of docs/reference/catalogue.md, from the methods' metadata and the shipped results. A test keeps that page current. */
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { PACKAGE_ROOT } from "../src/common/package/root.ts";
import type { MethodInfo } from "../src/optimize/method-info.ts";
import { type RegisteredMethod, Registry } from "../src/optimize/registry.ts";
import { PUBLISHED_CREDIT } from "../src/report/across/published.ts";
import type { Across, Place } from "../src/report/across/types.ts";
import { loadBoards } from "../src/report/leaderboard.ts";
import type { SuiteBoard } from "../src/report/suites/suite-board.ts";
import { formatScore } from "../src/report/suites/table.ts";

const FAMILIES: Record<NonNullable<MethodInfo["family"]>, string> = {
  swap: "Swaps that a gradient guides",
  relaxation: "Continuous relaxations",
  black_box: "Searches with no gradient",
  hybrid: "Hybrids",
};
/** By their titles, since a clone's results may also have these presets on other models or budgets. */
const COLUMNS = [
  PUBLISHED_CREDIT,
  "gpt2_valid on distilbert/distilgpt2 at 3e12 FLOPs",
  "random_valid on tiny-lm at 5e11 FLOPs",
];
const RESULTS = join(PACKAGE_ROOT, "results");
const hasResults = (method: string): boolean => existsSync(join(RESULTS, method));

const INTRO = `# Catalogue of methods

Each name links to the method's README, which says what it was written from and where it departs from that.
\`bench methods\` prints the settings. The list includes all 33 baselines that Claudini (arXiv:2603.24511) compares, under
its names, and its three discoveries.

"Suite" is [the score on \`suite_valid\`](reference-results.md#the-suite), where 0 is random search and 100 is GCG.
The last three columns are ranks by mean loss, and 1 is the best. "Published" is the rank among those 33 baselines on five
large models, for [Claudini's version](published-methods.md#claudinis-presets) of the method. The others are from [the shipped results](reference-results.md) on distilgpt2 and on the embedded tiny-lm.
The range in brackets holds the ranks that [the noise allows](leaderboard.md#what-the-noise-allows).

<!-- scripts/catalogue.ts makes this page. To write it again: npx vitest run --project unit test/docs --update -->`;

const line = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`;

function describePlace(place: Place | null | undefined): string {
  if (!place) return "";
  return place.best === null ? String(place.rank) : `${place.rank} (${place.best}-${place.worst})`;
}

function describePaper({ paper }: MethodInfo): string {
  const credit = [paper?.authors, paper?.year].filter(Boolean).join(" ");
  return paper?.url ? `[${credit}](${paper.url})` : credit || "New in tokenbench";
}

function rowOf({ name, file, Method, info }: RegisteredMethod, { columns, rows }: Across, suite: SuiteBoard): string {
  const score = suite.rows.find(({ method }) => method === name)?.score;
  const places = rows.find(({ method }) => method === name)?.places;
  return line([
    `[\`${name}\`](../../methods/${basename(dirname(file))}/README.md)`,
    Method.description ?? "",
    describePaper(info),
    score ? formatScore(score.mean) : "",
    ...COLUMNS.map((title) => describePlace(places?.[columns.findIndex((column) => column.title === title)])),
  ]);
}

export async function catalogue(): Promise<string> {
  const shipped = (await new Registry().all()).filter(({ info }) => info.source);
  const options = {
    presets: ["gpt2_valid", "random_valid"],
    methods: shipped.map(({ name }) => name).filter(hasResults),
    apart: true,
  };
  const { across } = loadBoards([RESULTS], { ...options, warn: console.error });
  const [suite] = loadBoards([RESULTS], { presets: ["suite_valid"], warn: console.error }).suites;
  const sections = Object.entries(FAMILIES).map(([family, heading]) =>
    [
      `## ${heading}\n`,
      line(["Method", "Idea", "Paper", "Suite", "Published", "distilgpt2", "tiny-lm"]),
      "|---|---|---|--:|--:|--:|--:|",
      ...shipped.filter(({ info }) => info.family === family).map((method) => rowOf(method, across, suite)),
    ].join("\n"),
  );
  return `${[INTRO, ...sections].join("\n\n")}\n`;
}
