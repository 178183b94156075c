/** Where the methods that agents write in `optimizer-research` are run, each in the research sandbox. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import type { Experiment } from "../../bench/experiment.ts";
import type { Pair } from "../../bench/plan.ts";
import { inTemporaryFolder } from "../../common/command.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import { declaredNames, METHOD_FILE } from "../../optimize/method-files.ts";
import { mean } from "../../report/statistics.ts";
import { Arena, type Contestant, pairsOf } from "../arena.ts";
import { checkMethod } from "../check-method.ts";
import { ALPHA, duel, freshPair } from "../duel.ts";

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

export class Laboratory {
  /** One at a time, so that a limit on time means the same however many rollouts there are. */
  private readonly inTurn = pLimit(1);
  private baselineLosses: number[] | undefined;

  constructor(
    private readonly experiment: Experiment,
    private readonly rules: Rules,
  ) {}

  /** The baseline's losses on the training targets. */
  async prepare(): Promise<number[]> {
    const arena = this.arena();
    try {
      this.baselineLosses ??= await arena.score(
        this.experiment,
        await this.baseline(arena),
        pairsOf(this.experiment),
        "baseline",
      );
    } catch (error) {
      throw error instanceof InputError
        ? error
        : new InputError(`The baseline ${this.rules.baseline} failed: ${messageOf(error)}`);
    }
    return this.baselineLosses;
  }

  /** What the agent is told of a run on the training targets. */
  async tryOut(source: string, signal?: AbortSignal): Promise<string> {
    const shown = (losses: number[]): string =>
      `${mean(losses).toFixed(3)} (${losses.map((loss) => loss.toFixed(3)).join(" ")})`;
    const theirs = await this.prepare();
    return this.withMethod(
      source,
      signal,
      (fault) => `It failed: ${fault}`,
      async (_, score) => {
        return `Training loss ${shown(await score(pairsOf(this.experiment)))}. ${this.rules.baseline} has ${shown(theirs)}.`;
      },
    );
  }

  /** The duel of a research trial, against the baseline, on targets that are drawn now. */
  judge(source: string, signal?: AbortSignal): Promise<Judgement> {
    return this.withMethod<Judgement>(
      source,
      signal,
      (reason) => ({ gain: 0, reason }),
      async (arena, score) => {
        const baseline = await this.baseline(arena);
        const { won, pairs, p } = await duel(this.rules.pairs, async (index) => {
          const pair = freshPair(this.experiment, index);
          const [[challenger], [champion]] = [
            await score([pair]),
            await arena.score(this.experiment, baseline, [pair], "duel"),
          ];
          return { ...pair, challenger, champion };
        });
        const [loss, baselineLoss] = [
          mean(pairs.map(({ challenger }) => challenger)),
          mean(pairs.map(({ champion }) => champion)),
        ];
        const reason = won
          ? "It beat the baseline on fresh targets."
          : `It showed no gain on fresh targets at p <= ${ALPHA}.`;
        return { gain: won ? 1 - loss / baselineLoss : 0, reason, duel: { loss, baselineLoss, p } };
      },
    );
  }

  private arena(signal?: AbortSignal): Arena {
    return new Arena({ seconds: this.rules.run_seconds, megabytes: MEGABYTES }, { signal });
  }

  private baseline(arena: Arena): Promise<Contestant> {
    return arena.admit(this.rules.baseline, this.experiment.preset.method_kwargs[this.rules.baseline] ?? {});
  }

  /** The method must load and pass the conformance checks. Only its own faults go to `onFault`. */
  private withMethod<T>(
    source: string,
    signal: AbortSignal | undefined,
    onFault: (message: string) => T,
    work: (arena: Arena, score: (pairs: readonly Pair[]) => Promise<number[]>) => Promise<T>,
  ): Promise<T> {
    const inFolder = async (folder: string): Promise<T> => {
      signal?.throwIfAborted();
      const [arena, file] = [this.arena(signal), join(folder, METHOD_FILE)];
      const blame = (error: unknown): never => {
        signal?.throwIfAborted();
        throw new MethodFault(messageOf(error).replace(/[^\s(]*\/tokenbench-\w+\//g, ""));
      };
      writeFileSync(file, source);
      try {
        const name =
          declaredNames(file)?.at(-1) ?? blame('It needs `static methodName = "a_name"`, as a plain string.');
        const method = await arena.admit(name, {}, file).catch(blame);
        const fault = await checkMethod(method, arena.hooks, this.rules.checks);
        if (fault) blame(fault);
        return await work(arena, (pairs) => arena.score(this.experiment, method, pairs, "trial").catch(blame));
      } catch (error) {
        if (error instanceof MethodFault) return onFault(error.message);
        throw error;
      }
    };
    return this.inTurn(() => inTemporaryFolder(inFolder));
  }
}
