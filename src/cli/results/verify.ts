import type { ScoringFlags } from "../../bench/results/scoring-engine.ts";
import { type Finding, STATUSES, verifyResults } from "../../bench/results/verify.ts";
import { plural, printable } from "../../common/format.ts";
import { groupBy } from "../../common/group-by.ts";

const MAX_PATHS_SHOWN = 10;

/** Findings that say the same thing, as one missing model makes them, are told once. */
function describe(alike: Finding[]): string[] {
  const [{ status, reasons }] = alike;
  const rest = alike.length - MAX_PATHS_SHOWN;
  return [
    ...alike.slice(0, MAX_PATHS_SHOWN).map(({ path }) => `${status}: ${path}`),
    ...(rest > 0 ? [`${status}: ${rest} more, which --json lists`] : []),
    ...reasons.map((reason) => `  ${reason}`),
  ];
}

export async function verify(
  flags: ScoringFlags & {
    resultsDir: string;
    model?: string[];
    lossModule?: string[];
    json?: boolean;
  },
): Promise<void> {
  const findings = await verifyResults(flags.resultsDir, flags.model, flags.lossModule, flags);
  const counts = Object.fromEntries(
    STATUSES.map((status) => [status, findings.filter((finding) => finding.status === status).length]),
  );
  if (counts.mismatch + counts.unverified > 0) process.exitCode = 1;
  if (flags.json) return console.log(JSON.stringify({ ...counts, results: findings }, null, 2));

  const flawed = findings.filter(({ status }) => status !== "verified");
  const lines = groupBy(flawed, ({ status, reasons }) => String([status, reasons])).flatMap(describe);
  const tally = STATUSES.flatMap((status) =>
    counts[status] > 0 || status === "verified"
      ? `${counts[status]} ${status === "mismatch" ? "mismatched" : status}`
      : [],
  );
  console.log([...lines, `${plural(findings.length, "result")}: ${tally.join(", ")}.`].map(printable).join("\n"));
}
