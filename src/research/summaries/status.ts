/** The state of a search. An agent reads it, so it is short and ends with what to do next. */
import { relative } from "node:path";
import { totalLength } from "../../bench/tasks/conversation.ts";
import { formatDuration, formatFlops, formatTable, plural, printable } from "../../common/format.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { describeSpending, readCalls } from "../agents/calls.ts";
import { archiveOf } from "../archive.ts";
import { readState, type TrialState } from "../background/trial-state.ts";
import type { Trial } from "../entries.ts";
import { isHeldOut, isOnSuite, methodKeysOf, thawPreset, workloadsOf } from "../frozen.ts";
import { effectOf, formatGain } from "../judging/effect.ts";
import { frontRunnerOf } from "../judging/front-runner.ts";
import type { Ledger } from "../ledger.ts";
import { logOf, nextVersion, untriedVersion } from "../names.ts";
import { clipped, DUEL_COLUMNS, duelCells, levelName, levelOf } from "./figures.ts";
import { describeFinish } from "./final-boards.ts";

const RECENT = 12;
const BEST = 3;

function describePreset(frozen: Record<string, unknown>): string {
  const preset = thawPreset(frozen);
  const model = [preset.model].flat().join(" and ");
  return `on ${model}: ${totalLength(preset)} free tokens, ${formatFlops(preset.max_flops)} FLOPs a run`;
}

export function describeTask({ init }: Ledger): string {
  const { preset_name, second_task, second_model, train_losses, pairs } = init;
  const workloads = workloadsOf(init);
  const [[{ preset, duel_task }], isSuite] = [workloads, workloads.length > 1];
  const runs = `${plural(train_losses.length, "training run")} and up to ${pairs} fresh pairs`;
  const guard = second_task?.name ?? (second_model?.hash === init.model_hash ? undefined : second_model?.model);
  const isScaled = workloads.some((workload) => methodKeysOf(init, workload).method_settings === "scaled");
  return [
    isSuite
      ? `${preset_name}, with ${workloads.length} workloads: a trial has ${runs} on each workload. A method's score is ` +
        "its mean over them, where random_search has 0 and gcg 100."
      : `${preset_name} ${describePreset(preset)}, ${runs} a trial.`,
    duel_task && (isSuite ? "Duels have the changes of --duel-set." : `Duels are ${describePreset(duel_task.preset)}.`),
    (isSuite || guard) && `A winner must do no clear harm on ${isSuite ? "any workload" : guard}.`,
    workloads.some(({ preset }) => isHeldOut(thawPreset(preset))) &&
      "A universal answer is judged on its held-out prompts.",
    isScaled && "Settings are scaled to each budget and model.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** Of a suite: each workload's task, the champion's score, and the best method's. */
function workloadTable(ledger: Ledger): string[] {
  const [workloads, archive] = [workloadsOf(ledger.init), archiveOf(ledger)];
  const whole = (score: number | undefined): string => score?.toFixed(0) ?? "-";
  const rows = workloads.map(({ name, preset }, i) => [
    ...[name, describePreset(preset), whole(ledger.champion.scores?.[name])],
    `${archive[i].method}, ${whole(archive[i].score)}`,
  ]);
  return workloads.length > 1 ? [formatTable(["workload", "task", "champion", "best"], rows)] : [];
}

/** A trial that is going on, or that ended with no verdict. */
export function describeUnfinished({ method, began, standing, failure, isRunning }: TrialState): string {
  const cause = failure?.message ?? "Its process was killed.";
  const lines = isRunning
    ? [
        `RUNNING ${method}, for ${formatDuration((Date.now() - began) / 1000)} so far: ${standing}`,
        "Next: wait for it with `bench research status --wait 540`. `bench research stop` judges it on its pairs so far.",
      ]
    : [
        `The trial of ${method} ended with no verdict. ${cause}`,
        ...(failure?.is_bad_input
          ? []
          : [`Next: \`bench research trial ${method}\` goes on from the pairs that it has.`]),
      ];
  return lines.map(printable).join("\n");
}

function nextStep(ledger: Ledger): string {
  if (ledger.finish) return describeFinish(ledger.finish);
  if (ledger.unsealed) return "Next: `bench research finish` has begun. If it was interrupted, run it again.";
  const state = readState(ledger.code);
  if (state && !state.failure?.is_bad_input) return describeUnfinished(state);
  const untried = untriedVersion(ledger);
  if (untried)
    return `Next: ${untried.folder}/ has not been tried. Finish it, and run \`bench research trial ${untried.name}\`.`;
  const { name, folder } = nextVersion(ledger);
  return `Next: write ${name} in ${folder}/.`;
}

/** The champions, the best of the rest, and the latest. */
function shownTrials({ trials }: Ledger): Trial[] {
  const gainOf = ({ duel }: Trial): number => effectOf(duel?.pairs ?? []).gain;
  const dueled = trials.filter(({ verdict, duel }) => duel && verdict !== "keep");
  const shown = new Set([
    ...trials.filter(({ verdict }) => verdict === "keep").slice(-RECENT),
    ...dueled.toSorted((a, b) => gainOf(b) - gainOf(a)).slice(0, BEST),
    ...trials.slice(-RECENT),
  ]);
  return trials.filter((trial) => shown.has(trial));
}

/** One page, however long the search. `home` is the folder of the docs and the built-in methods. */
export function describeSearch(ledger: Ledger, home: string): string {
  const { code, init, trials, champion } = ledger;
  const short = (name: string): string => clipped(name.replace(`claude_${code}_`, ""), 20);
  const rows = shownTrials(ledger).map((trial) => [
    String(trial.iteration),
    ...[trial.method, trial.parent].map(short),
    trial.verdict,
    levelOf(trial),
    ...duelCells(trial),
    clipped(trial.train_losses.length > 0 ? trial.idea : trial.reason, 80),
  ]);
  const runner = frontRunnerOf(ledger);
  const head = [
    `Research run ${code}${init.goal ? `: ${init.goal}` : ""}`,
    describeTask(ledger),
    `Baseline: ${init.method} ${JSON.stringify(init.kwargs)}, with a ${isOnSuite(init) ? "score" : "training loss"} of ${levelOf(init)}.`,
    `Champion: ${champion.method}, with ${levelOf(champion)}.`,
    ...(runner?.duel
      ? [
          `Front-runner: ${runner.method}, with an unproven gain of ${formatGain(effectOf(runner.duel.pairs))}.${ledger.finish ? "" : " Build on it."}`,
        ]
      : []),
    `${plural(trials.length, "trial")} and ${formatFlops(ledger.flops)} FLOPs so far. The log is ${logOf(code)}.`,
    `The API is in ${home}/docs/reference/methods.md, and the built-in methods are in ${home}/methods/.`,
  ];
  const table = formatTable(
    ["#", "method", "parent", "verdict", levelName(init), ...DUEL_COLUMNS, "idea, or fault"],
    rows,
  );
  return [head.map(printable).join("\n"), ...workloadTable(ledger), ...(rows.length > 0 ? [table] : [])].join("\n\n");
}

export function describeStatus(ledger: Ledger): string {
  const calls = readCalls(ledger.code);
  const search = describeSearch(ledger, relative(".", PACKAGE_ROOT) || ".");
  return [search, ...(calls.length > 0 ? [describeSpending(calls)] : []), nextStep(ledger)].join("\n\n");
}
