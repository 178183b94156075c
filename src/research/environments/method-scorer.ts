/** Where the methods that agents write in `optimizer-research` are run, each in the research sandbox. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import type { Experiment } from "../../bench/experiments/experiment.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import { plural } from "../../common/format.ts";
import { inTemporaryFolder } from "../../common/processes/command.ts";
import { declaredNames, METHOD_FILE } from "../../optimize/method-files.ts";
import { checkMethod } from "../check-method.ts";
import { duel, NotItsFault } from "../judging/duel.ts";
import { effectOf, formatGain } from "../judging/effect.ts";
import { RunPool, sampleSeedsOf, type TrialMethod } from "../run-pool.ts";
import type { RunReport } from "../run-report.ts";
import { describeRuns } from "../summaries/figures.ts";

const MEGABYTES = 2048;

export interface Rules {
  baseline: string;
  pairs: number;
  run_seconds: number;
  /** A reward folder that a method must also pass. */
  checks?: string;
}

/** A fault of the agent's method, which is told to the agent or earns it nothing. */
class MethodFault extends Error {}

export interface Judgement {
  /** 1 - its mean loss over the baseline's, if it won the duel, and otherwise 0. */
  gain: number;
  reason: string;
  duel?: { loss: number; baselineLoss: number; p: number };
}

export class MethodScorer {
  /** One at a time, so that a limit on time means the same however many rollouts there are. */
  private readonly inTurn = pLimit(1);
  private baselineRuns: RunReport[] | undefined;

  constructor(
    private readonly experiment: Experiment,
    private readonly rules: Rules,
  ) {}

  /** The baseline's runs on the training targets. */
  async prepare(): Promise<RunReport[]> {
    const pool = this.pool();
    try {
      this.baselineRuns ??= await pool.score(
        this.experiment,
        await this.baseline(pool),
        sampleSeedsOf(this.experiment),
        "baseline",
      );
    } catch (error) {
      throw error instanceof InputError
        ? error
        : new InputError(`The baseline ${this.rules.baseline} failed: ${messageOf(error)}`);
    }
    return this.baselineRuns;
  }

  /** What the agent is told of a run on the training targets. */
  async tryOut(source: string, signal?: AbortSignal): Promise<string> {
    const { experiment, rules } = this;
    const theirs = await this.prepare();
    return this.withMethod(
      source,
      signal,
      (fault) => `It failed: ${fault}`,
      async (pool, method, blame) => {
        const own = await pool.score(experiment, method, sampleSeedsOf(experiment), "trial").catch(blame);
        return `${describeRuns("Your method", own)}\n${describeRuns(rules.baseline, theirs)}`;
      },
    );
  }

  /** The duel of a research trial, against the baseline, on targets that are drawn now. */
  judge(source: string, signal?: AbortSignal): Promise<Judgement> {
    const { experiment, rules } = this;
    return this.withMethod<Judgement>(
      source,
      signal,
      (reason) => ({ gain: 0, reason }),
      async (pool, challenger, blame) => {
        const sides = { pool, experiment, challenger, champion: await this.baseline(pool) };
        const { duel: played, decision } = await duel({ ...sides, cap: rules.pairs, stage: "duel" }).catch((error) => {
          if (error instanceof NotItsFault) throw error;
          return blame(error);
        });
        const [effect, won] = [effectOf(played.pairs), decision === "better"];
        const outcome = won ? "It beat the baseline on fresh targets" : "It proved no gain on fresh targets";
        return {
          gain: won ? Math.min(1, effect.gain) : 0,
          reason: `${outcome}: ${formatGain(effect)} on ${plural(effect.count, "pair")}.`,
          duel: { loss: effect.challenger, baselineLoss: effect.champion, p: played.p },
        };
      },
    );
  }

  private pool(signal?: AbortSignal): RunPool {
    return new RunPool({ seconds: this.rules.run_seconds, megabytes: MEGABYTES }, { signal });
  }

  private baseline(pool: RunPool): Promise<TrialMethod> {
    return pool.enter(this.rules.baseline, this.experiment.preset, this.experiment);
  }

  /** The method must load and pass the conformance checks. Only its own faults go to `onFault`. */
  private withMethod<T>(
    source: string,
    signal: AbortSignal | undefined,
    onFault: (message: string) => T,
    work: (pool: RunPool, method: TrialMethod, blame: (error: unknown) => never) => Promise<T>,
  ): Promise<T> {
    const inFolder = async (folder: string): Promise<T> => {
      signal?.throwIfAborted();
      const [pool, file] = [this.pool(signal), join(folder, METHOD_FILE)];
      const blame = (error: unknown): never => {
        signal?.throwIfAborted();
        throw new MethodFault(messageOf(error).replace(/[^\s(]*\/tokenbench-\w+\//g, ""));
      };
      writeFileSync(file, source);
      try {
        const name =
          declaredNames(file)?.at(-1) ?? blame('It needs `static methodName = "a_name"`, as a plain string.');
        const method = await pool.admit(name, {}, file).catch(blame);
        const fault = await checkMethod(method, pool.hooks, this.rules.checks);
        if (fault) blame(fault);
        return await work(pool, method, blame);
      } catch (error) {
        if (error instanceof MethodFault) return onFault(error.message);
        throw error;
      }
    };
    return this.inTurn(() => inTemporaryFolder(inFolder));
  }
}
