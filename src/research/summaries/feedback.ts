/** What an agent is told after a trial. */
import { formatDuration, formatFlops, printable } from "../../common/format.ts";
import type { Feedback, Trial } from "../entries.ts";
import type { Losses } from "../judging/effect.ts";
import { footingOf } from "../judging/front-runner.ts";
import type { Ledger } from "../ledger.ts";
import { clipped, figure, loggedRows, seriesTable } from "./figures.ts";

const MOST_PAIRS = 100;
const MOST_SETTINGS_TEXT = 600;

function pairsLine(title: string, pairs: readonly Losses[] = []): string[] {
  const short = (loss: number): number => Number(loss.toPrecision(3));
  const shown = pairs.slice(0, MOST_PAIRS).map(({ challenger, champion }) => `${short(challenger)}/${short(champion)}`);
  const rest = pairs.length > MOST_PAIRS ? ` and ${pairs.length - MOST_PAIRS} more` : "";
  return pairs.length > 0 ? [`${title}, its loss/the champion's: ${shown.join(" ")}${rest}`] : [];
}

function feedbackLines(feedback: Feedback, method: string, champion: string): string[] {
  const { settings, steps, curve, champion_curve, logged, best } = feedback;
  const changes = Object.entries(settings).map(
    ([key, value]) => `${key} ${JSON.stringify(value.own)} (${JSON.stringify(value.champion) ?? "new"})`,
  );
  const theirs = champion_curve ? [[champion, champion_curve] as const] : [];
  return [
    changes.length > 0
      ? clipped(`Settings that differ, with the champion's in brackets: ${changes.join(", ")}`, MOST_SETTINGS_TEXT)
      : "Its settings are the champion's.",
    `The mean best loss, and the mean of what it logs, over runs of about ${steps} steps:`,
    ...seriesTable([...theirs, [method, curve], ...loggedRows(logged)]).split("\n"),
    "Its best strings:",
    ...best.map(({ loss, string }) => `  ${figure(loss)} ${JSON.stringify(string)}`),
  ];
}

export const verdictLine = ({ verdict, method, reason }: Trial): string =>
  printable(`${verdict.toUpperCase()} ${method}: ${reason}`);

export function describeFindings(trial: Trial, ledger: Ledger): string {
  const { method, notes, train_losses, duel, second, feedback, flops, seconds, sandbox } = trial;
  const champion = ledger.championBefore(trial);
  const onTraining = train_losses.map((challenger, i) => ({ challenger, champion: champion.train_losses[i] }));
  const lines = [
    verdictLine(trial),
    ...notes.map((note) => `Note: ${note}`),
    ...pairsLine("Training targets", onTraining),
    ...pairsLine("Fresh pairs", duel?.pairs),
    ...pairsLine(`On ${second?.task}`, second?.pairs),
    ...(feedback ? feedbackLines(feedback, method, champion.method) : []),
    `Iteration ${trial.iteration} took ${formatFlops(BigInt(flops))} FLOPs and ${formatDuration(seconds)}, under ${sandbox}.`,
  ];
  return lines.map(printable).join("\n");
}

/** The ledger's latest trial, with what to do next. */
export function describeTrial(trial: Trial, ledger: Ledger): string {
  const [{ method, verdict }, champion, footing] = [trial, ledger.champion.method, footingOf(ledger).method];
  const next = {
    keep: `${method} is the champion. Leave its folder as it is, and build the next version on it.`,
    promising: `${champion} stays the champion. Build the next version on ${footing}, so that the gains add up.`,
    discard: `${champion} stays the champion. Try another idea in a new version, built on ${footing}.`,
    crash: `Mend ${method} and try it again.`,
    rejected: "Write only in the new method's folder and the log.",
  };
  return `${describeFindings(trial, ledger)}\n${printable(`Next: ${next[verdict]}`)}`;
}
