import { messageOf } from "../common/errors.ts";
import { formatTable, printable } from "../common/format.ts";
import { redact } from "../common/secrets.ts";
import { criteriaIn, type Detail, gradedIn } from "../rewards/details.ts";
import { runFolders } from "../rewards/run.ts";
import { interruptSignal } from "./interrupt.ts";
import { wholeNumber } from "./options.ts";

interface RewardFlags {
  workspace: string;
  output: string;
  trajectory?: string;
  maxConcurrentProgrammatic: string;
  maxConcurrentLlm: string;
  maxConcurrentAgent: string;
  json?: boolean;
}

const figure = (score: number | null | undefined): string => score?.toFixed(4) ?? "-";

function comparison(labels: readonly string[], details: Readonly<Record<string, Detail>>): string {
  const names = new Set(Object.keys(details).map((key) => key.slice(key.indexOf("/") + 1)));
  const rows = [...names].map((name) => {
    const scores = labels.map((label) => details[`${label}/${name}`]?.score);
    const [first, second] = scores;
    const diff = typeof first === "number" && typeof second === "number" ? first - second : null;
    return [
      name,
      ...scores.map(figure),
      ...(labels.length === 2 ? [(diff !== null && diff >= 0 ? "+" : "") + figure(diff)] : []),
    ];
  });
  return formatTable(["reward", ...labels, ...(labels.length === 2 ? ["diff"] : [])], rows);
}

export async function rewardCommand(folders: string[], { json, ...flags }: RewardFlags): Promise<void> {
  const signal = interruptSignal();
  const result = await runFolders(folders, {
    ...flags,
    signal,
    maxConcurrentProgrammatic: wholeNumber("--max-concurrent-programmatic", flags.maxConcurrentProgrammatic, 0),
    maxConcurrentLlm: wholeNumber("--max-concurrent-llm", flags.maxConcurrentLlm, 0),
    maxConcurrentAgent: wholeNumber("--max-concurrent-agent", flags.maxConcurrentAgent, 0),
  }).catch((error) => (signal.aborted ? undefined : Promise.reject(error)));
  if (!result) return console.error("Interrupted. Nothing was written.");

  const { scores, details, labels } = result;
  const notes = Object.values(details).flatMap((detail) => [
    ...gradedIn(detail).flatMap(({ warnings = [] }) => warnings.map((warning) => `warning: ${warning}`)),
    ...criteriaIn(detail).flatMap(({ name, value, cause }) =>
      cause === undefined ? [] : `${value === null ? "error" : "warning"}: ${name}: ${messageOf(cause)}`,
    ),
  ]);
  for (const note of new Set(notes)) console.error(printable(redact(note).replace(/\s+/g, " ")));
  const rows = Object.entries(details).map(([name, { score }]) => [name, figure(score)]);
  if (json) console.log(JSON.stringify(scores, null, 2));
  else console.log(folders.length > 1 ? comparison(labels, details) : formatTable(["reward", "score"], rows));
  const unscored = Object.keys(details).filter((name) => details[name].score === null);
  if (unscored.length === 0) return;
  console.error(`No score for ${unscored.join(", ")}, so ${flags.output} has none.`);
  process.exitCode = 1;
}
