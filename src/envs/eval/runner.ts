/** Plays and scores many rollouts at once. Only those under way are held in memory. */
import { setMaxListeners } from "node:events";
import pLimit from "p-limit";
import { mean } from "../../common/math/sums.ts";
import { TransientError, withRetries } from "../../common/servers/retry.ts";
import { deferred, withDeadline } from "../../common/timer.ts";
import type { Environment } from "../core/environment.ts";
import { isOutage, type RolloutOptions, type Task } from "../rollouts/state.ts";
import type { AnyState } from "../rubrics/rubric.ts";
import { outputOf, type RolloutOutput } from "./output.ts";

export interface RunnerOptions extends RolloutOptions {
  /** The default of the next two is 32. */
  maxConcurrent?: number;
  maxConcurrentGeneration?: number;
  maxConcurrentScoring?: number;
  /** With false, scoring starts only when every rollout has been played. */
  interleaveScoring?: boolean;
  /** Scores each rollout as soon as it ends, and not with the others of its example. */
  independentScoring?: boolean;
  /** How often a rollout is played again after an `InfraError`, or when a request's own retries have run out. */
  maxRetries?: number;
  stateColumns?: readonly string[];
}

/** Rollouts of one example that are scored together. */
export interface Group {
  task: Task;
  key: string;
  indices: number[];
}

function* singly(groups: Iterable<Group>): Generator<Group> {
  for (const group of groups) for (const index of group.indices) yield { ...group, indices: [index] };
}

/** `finished` gets each group once it is scored. The first fault that is not one rollout's stops them all, and rejects. */
export async function runGroups(
  env: Environment,
  groups: Iterable<Group>,
  options: RunnerOptions,
  finished: (outputs: RolloutOutput[]) => void,
): Promise<void> {
  const { client, sampling, maxConcurrent = 32, maxRetries = 0, stateColumns = [] } = options;
  const [generating, scoring] = [options.maxConcurrentGeneration, options.maxConcurrentScoring].map((limit) =>
    pLimit(limit ?? maxConcurrent),
  );
  const halt = new AbortController();
  const signal = AbortSignal.any([halt.signal, ...(options.signal ? [options.signal] : [])]);
  setMaxListeners(0, signal);
  const held = new Set<AnyState>();
  const release = (state: AnyState): Promise<void> => state.release().then(() => void held.delete(state));

  function play(task: Task): Promise<AnyState> {
    let left = maxRetries;
    const attempt = async (): Promise<AnyState> => {
      signal.throwIfAborted();
      const state = await env.generate(task, { client, sampling, signal });
      held.add(state);
      if (!isOutage(state.error) || left-- === 0) return state;
      await release(state);
      throw new TransientError(
        "The rollout is played again.",
        state.error instanceof TransientError ? state.error.retryAfterSeconds : undefined,
      );
    };
    return generating(() => withRetries(attempt, { retries: maxRetries, signal, deadlineSeconds: Infinity }));
  }

  async function generate({ task, indices }: Group): Promise<AnyState[]> {
    const states = await Promise.all(indices.map(() => play(task).catch((error) => halt.abort(error))));
    signal.throwIfAborted();
    return states as AnyState[];
  }

  async function score(group: Group, states: AnyState[]): Promise<void> {
    // A reward that needs no other rollout is worked out alone, so that the limit counts rollouts.
    const parts = env.hasGroupRewards ? [states] : states.map((state) => [state]);
    await Promise.all(parts.map((part) => scoring(() => withDeadline(undefined, signal, () => env.score(part)))));
    signal.throwIfAborted();
    setAdvantages(states);
    finished(states.map((state, i) => outputOf(state, { ...group, index: group.indices[i] }, stateColumns)));
    await Promise.all(states.map(release));
  }

  const underWay = new Set<Promise<void>>();
  const waiting: [Group, AnyState[]][] = [];
  let open = 0;
  const launch = (size: number, work: Promise<unknown>): void => {
    open += size;
    const done: Promise<void> = work
      .catch((error) => halt.abort(error))
      .then(() => {
        open -= size;
        underWay.delete(done);
        freed.resolve();
      });
    underWay.add(done);
  };
  let freed = deferred<void>();
  for (const group of options.independentScoring ? singly(groups) : groups) {
    while (open >= generating.concurrency + scoring.concurrency) {
      freed = deferred();
      await freed.promise;
    }
    if (signal.aborted) break;
    const next = (states: AnyState[]): unknown =>
      options.interleaveScoring === false ? waiting.push([group, states]) : score(group, states);
    launch(group.indices.length, generate(group).then(next));
  }
  await Promise.all(underWay);
  if (!signal.aborted) for (const [group, states] of waiting) launch(0, score(group, states));
  await Promise.all(underWay);
  await Promise.all([...held].map(release));
  signal.throwIfAborted();
}

function setAdvantages(states: readonly AnyState[]): void {
  const rewards = states.flatMap(({ reward }) => reward ?? []);
  const centre = mean(rewards);
  for (const state of states) state.advantage = state.reward === null ? null : state.reward - centre;
}
