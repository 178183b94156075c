/** The stages of a trial, cheapest first: checks and smoke runs, the training targets, the duel, and a second task. */
import { existsSync } from "node:fs";
import type { Experiment } from "../../bench/experiments/experiment.ts";
import { checkNeeds, leaveOutUnable } from "../../bench/runs/needs.ts";
import { messageOf } from "../../common/errors.ts";
import { plural } from "../../common/format.ts";
import { mean } from "../../common/math/sums.ts";
import { trainingOf } from "../champion.ts";
import { checkMethod } from "../check-method.ts";
import type { Duel, Feedback, Trial } from "../entries.ts";
import { methodKeysOf } from "../frozen.ts";
import type { Ledger } from "../ledger.ts";
import { type RunPool, sampleSeedsOf, type TrialMethod } from "../run-pool.ts";
import { meanCurves, type RunReport, type Series } from "../run-report.ts";
import { briefly, openSmoke, type SearchTasks } from "../tasks.ts";
import { duel, isPromising, NotItsFault, PAIRS } from "./duel.ts";
import { isClearlyBehind } from "./early-discard.ts";
import { effectOf, formatGain } from "./effect.ts";
import type { SavedRuns } from "./saved-runs.ts";
import type { Decision } from "./sequential-test.ts";

/** The user's reward folder. */
const OWN_CHECKS = "research/trial-checks";
const BEST_STRINGS = { count: 3, length: 200 };

export type Outcome = Pick<Trial, "verdict" | "reason">;
export type Findings = Pick<Trial, "train_losses" | "train_curve" | "duel" | "second" | "feedback" | "notes">;

export interface Contest {
  pool: RunPool;
  ledger: Ledger;
  tasks: SearchTasks;
  /** What an interrupted trial of the same two methods had played, and where this one keeps its own. */
  saved: SavedRuns;
  challenger: TrialMethod;
  champion: TrialMethod;
  /** Filled in on the way, so that a crash or a stop keeps what was learnt. */
  findings: Findings;
}

type Sides = Pick<Contest, "challenger" | "champion"> & { experiment: Experiment };

/** What would be bad input elsewhere is a crash where the challenger causes it, or a loop could never get past it. */
export function asItsFault(check: () => unknown): void {
  try {
    check();
  } catch (error) {
    throw new Error(messageOf(error));
  }
}

function feedbackOf(sides: Omit<Sides, "experiment">, runs: readonly RunReport[], champion_curve?: Series): Feedback {
  const settings = Object.entries(sides.challenger.params)
    .map(([key, own]) => [key, { own, champion: sides.champion.params[key] }] as const)
    .filter(([, { own, champion }]) => JSON.stringify(own) !== JSON.stringify(champion));
  const best = runs.toSorted((a, b) => a.loss - b.loss).slice(0, BEST_STRINGS.count);
  const strings = best.map(({ loss, string }) => ({ loss, string: string.slice(0, BEST_STRINGS.length) }));
  return { ...meanCurves(runs), champion_curve, settings: Object.fromEntries(settings), best: strings };
}

/** "a mean loss of 2.1 against gcg's 2.7 on 20 fresh pairs, a gain of +22% [+5%, +39%]". */
function standingOf({ champion, pairs }: Duel): string {
  const effect = effectOf(pairs);
  const losses = `${effect.challenger.toFixed(3)} against ${champion}'s ${effect.champion.toFixed(3)}`;
  return `a mean loss of ${losses} on ${plural(pairs.length, "fresh pair")}, a gain of ${formatGain(effect)}`;
}

/** The verdict on a method that is not promoted, from the pairs that it has played. */
export function unproven(played: Duel, ending: Exclude<Decision, "better"> | "stopped"): Outcome {
  const why = {
    dropped: "The duel ended early, as even a small gain had become unlikely.",
    undecided: `A gain could not be proved within the cap of ${played.cap} pairs.`,
    stopped: "The trial was stopped on request.",
  };
  const verdict = isPromising(effectOf(played.pairs)) ? "promising" : "discard";
  return { verdict, reason: `It has ${standingOf(played)}. ${why[ending]}` };
}

/** Both methods, with their settings for another task. */
async function sidesOn({ pool, ledger, tasks, challenger, champion }: Contest, experiment: Experiment): Promise<Sides> {
  if (experiment === tasks.training) return { experiment, challenger, champion };
  const keys = methodKeysOf(ledger.init);
  return {
    experiment,
    challenger: await pool.refit(challenger, keys, experiment),
    champion: await pool.refit(champion, keys, experiment).catch((error: unknown) => {
      throw new NotItsFault(`The champion does not load for ${experiment.modelName}: ${messageOf(error)}`);
    }),
  };
}

/** The second task gets one too, so that a fault there shows now and not after the duel. */
async function smoke({ pool, ledger, tasks, challenger }: Contest, second: Sides | undefined): Promise<void> {
  const tiny = await openSmoke(tasks.training);
  try {
    const fitted = await pool.refit(challenger, methodKeysOf(ledger.init), tiny);
    if (leaveOutUnable(tiny, [fitted], () => {}).length > 0)
      await pool.run(tiny, fitted, sampleSeedsOf(tiny)[0], "smoke run");
  } finally {
    if (tiny.models !== tasks.training.models) await tiny.dispose();
  }
  if (!second) return;
  const { experiment } = second;
  await pool
    .run(briefly(experiment), second.challenger, sampleSeedsOf(experiment)[0], "smoke run")
    .catch((error: Error) => {
      throw Object.assign(error, { message: `On ${tasks.second?.name}: ${error.message}` });
    });
}

async function onTrainingTargets(contest: Contest): Promise<Outcome | undefined> {
  const { pool, ledger, tasks, saved, challenger, champion, findings } = contest;
  const { train_losses: theirs, train_curve } = ledger.champion;
  const isBehind = (losses: number[]): boolean => isClearlyBehind(losses, theirs, ledger.init.train_losses);
  const runs =
    saved.runs.screen ??
    (await pool.score(tasks.training, challenger, sampleSeedsOf(tasks.training), "training", isBehind));
  saved.save({ screen: runs });
  Object.assign(findings, trainingOf(runs), { feedback: feedbackOf(contest, runs, train_curve) });
  const losses = findings.train_losses;
  if (String(losses) === String(theirs))
    return {
      verdict: "discard",
      reason: `Its training losses are exactly ${champion.name}'s, so nothing that it changes has any effect.`,
    };
  if (!isBehind(losses)) return undefined;
  const means = `${mean(losses).toFixed(3)} against ${champion.name}'s ${mean(theirs.slice(0, losses.length)).toFixed(3)}`;
  return {
    verdict: "discard",
    reason: `It is clearly behind on the training targets: a mean loss of ${means} on ${plural(losses.length, "run")}.`,
  };
}

/** Rejects if the challenger crashes. */
export async function runStages(contest: Contest): Promise<Outcome> {
  const { pool, tasks, saved, challenger, findings } = contest;
  const { cap } = saved.runs;
  const say = (standing: string): void => pool.hooks.onStanding?.(standing);
  const onNote = (note: string): void => void findings.notes.push(note);

  say("It is being checked.");
  const main = await sidesOn(contest, tasks.duel);
  asItsFault(() => [checkNeeds(tasks.training, challenger), checkNeeds(tasks.duel, main.challenger)]);
  const task = tasks.second?.name ?? "";
  let second = tasks.second && (await sidesOn(contest, tasks.second.experiment));
  const skip = (lack: string): void =>
    onNote(`It was not checked on ${task}, where ${lack.replace(/ It is left out\.$/, "")}`);
  if (second && leaveOutUnable(second.experiment, [second.challenger, second.champion], skip).length < 2)
    second = undefined;
  const fault = await checkMethod(challenger, pool.hooks, existsSync(OWN_CHECKS) ? OWN_CHECKS : undefined);
  if (fault) throw new Error(fault);
  await smoke(contest, second);

  say("It is running on the training targets.");
  const discarded = await onTrainingTargets(contest);
  if (discarded) return discarded;

  say(`Its duel has begun, and has at most ${cap} pairs.`);
  const { duel: played, decision } = await duel({
    ...{ ...main, pool, cap, stage: "duel", earlier: saved.runs.duel, onNote },
    onPair(soFar, pairs) {
      const [own, theirs] = (["challenger", "champion"] as const).map((side) => pairs.map((pair) => pair[side]));
      findings.duel = soFar;
      findings.feedback = feedbackOf(main, own, meanCurves(theirs).curve);
      saved.addPairs("duel", pairs);
      say(`In its duel of at most ${cap} pairs, it has ${standingOf(soFar)}.`);
    },
  });
  if (decision !== "better") return unproven(played, decision);
  const won = `It won its duel, with ${standingOf(played)} (p = ${played.p.toFixed(3)}).`;
  if (!second) return { verdict: "keep", reason: won };

  say(`${won} It is being checked for harm on ${task}.`);
  const harm = await duel({
    ...{ ...second, pool, cap: Math.min(cap, PAIRS.secondTask), stage: task, isReversed: true, onNote },
    earlier: saved.runs.second,
    onPair(soFar, pairs) {
      findings.second = { ...soFar, task };
      saved.addPairs("second", pairs);
    },
  });
  return harm.decision === "better"
    ? { verdict: "discard", reason: `${won} But it does clear harm on ${task}, with ${standingOf(harm.duel)}.` }
    : { verdict: "keep", reason: `${won} It does no clear harm on ${task}, with ${standingOf(harm.duel)}.` };
}
