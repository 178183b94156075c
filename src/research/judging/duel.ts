/** The challenger against the champion, on pairs that nobody has seen. */
import { randomInt } from "node:crypto";
import type { Experiment } from "../../bench/experiments/experiment.ts";
import type { SampleSeed } from "../../bench/runs/plan.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import type { Duel } from "../entries.ts";
import type { RunPool, TrialMethod } from "../run-pool.ts";
import type { RunReport } from "../run-report.ts";
import type { Effect } from "./effect.ts";
import { type Decision, SequentialTest } from "./sequential-test.ts";

/** The cap on a duel's pairs. With fewer than the least, no outcome is significant. */
export const PAIRS = { least: 6, usual: 60, most: 1000, secondTask: 12 };
/** Pairs that may be left out because the champion failed on them. */
const MOST_FAILURES = 2;

/** A fault of the champion's, or of the machine's, which says nothing of the challenger. */
export class NotItsFault extends Error {}

export function checkCap(pairs: number): number {
  if (Number.isInteger(pairs) && pairs >= PAIRS.least && pairs <= PAIRS.most) return pairs;
  throw new InputError(`--pairs takes a whole number from ${PAIRS.least} to ${PAIRS.most}.`);
}

/** Not proven, but likely enough to be better that the next version should build on it. */
export function isPromising({ gain, error, count }: Effect): boolean {
  return count >= PAIRS.least && gain > error;
}

/** A method could work a small sample number out from its starting tokens, and the target from that. */
const unguessable = (): number => randomInt(2 ** 32, 2 ** 48);

/** Only a random source has new targets. For the others, the training samples get new seeds. */
export function freshSampleSeed({ preset, samples }: Experiment, index: number): SampleSeed {
  const isRandom = preset.input_spec.source.type === "random";
  return { sample: isRandom ? unguessable() : samples[index % samples.length], seed: unguessable() };
}

export interface Played {
  pair: SampleSeed;
  challenger: RunReport;
  champion: RunReport;
}

export interface DuelOptions {
  pool: RunPool;
  experiment: Experiment;
  challenger: TrialMethod;
  champion: TrialMethod;
  cap: number;
  /** Its name in the progress lines. */
  stage: string;
  /** Tests whether the champion is the better one. */
  isReversed?: boolean;
  /** The pairs that an interrupted duel had played. They come first. */
  earlier?: readonly Played[];
  /** Called after each pair, with the duel so far. */
  onPair?(duel: Duel, played: readonly Played[]): void;
  onNote?(note: string): void;
}

async function* pairsPlayed(options: DuelOptions): AsyncGenerator<Played> {
  const { pool, experiment, cap, stage, earlier = [] } = options;
  yield* earlier;
  const fresh = pool.inOrder(cap - earlier.length + MOST_FAILURES, 2, async (drawn, signal) => {
    const index = earlier.length + drawn;
    const [pair, label] = [freshSampleSeed(experiment, index), `${stage}, pair ${index + 1}`];
    const run = (side: TrialMethod): Promise<RunReport> => pool.run(experiment, side, pair, label, { signal });
    const [challenger, champion] = await Promise.all([run(options.challenger), run(options.champion).catch(messageOf)]);
    return { pair, challenger, champion };
  });
  let failures = 0;
  for await (const { pair, challenger, champion } of fresh) {
    if (typeof champion !== "string") yield { pair, challenger, champion };
    else {
      pool.hooks.signal?.throwIfAborted();
      const failure = `${options.champion.name} failed on sample ${pair.sample}: ${champion}`;
      if (++failures > MOST_FAILURES) throw new NotItsFault(`The champion ${failure} Try again.`);
      options.onNote?.(`${failure} That pair is left out.`);
    }
  }
}

/** Rejects if the challenger crashes, and with `NotItsFault` if the champion keeps failing. */
export async function duel(options: DuelOptions): Promise<{ duel: Duel; decision: Decision }> {
  const { cap, isReversed } = options;
  const test = new SequentialTest(cap);
  const record: Duel = { champion: options.champion.name, cap, pairs: [], p: 1 };
  const played: Played[] = [];
  for await (const next of pairsPlayed(options)) {
    const losses = { champion: next.champion.loss, challenger: next.challenger.loss };
    const decision = test.add(isReversed ? { champion: losses.challenger, challenger: losses.champion } : losses);
    played.push(next);
    record.pairs.push({ ...next.pair, ...losses });
    record.p = test.p;
    options.onPair?.(record, played);
    if (decision) return { duel: record, decision };
  }
  throw new Error("The duel reached its cap with no decision.");
}
