/** Where a research command's runs are made: every method isolated, under limits, with the cost added up. */
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import type { Experiment } from "../bench/experiment.ts";
import type { Pair } from "../bench/plan.ts";
import { type FinishedRun, runOnce } from "../bench/run.ts";
import { formatDuration } from "../common/format.ts";
import { chooseSandbox, type Sandbox } from "../common/sandbox.ts";
import { afterSeconds } from "../common/timer.ts";
import { Registry } from "../optimize/registry.ts";
import type { TracePoint } from "../optimize/trace.ts";
import { bundleMethod } from "./isolation/bundle.ts";
import { type Description, IsolatedMethod } from "./isolation/isolated-method.ts";
import type { Init } from "./ledger.ts";
import { METHODS_FOLDER } from "./names.ts";

/** A surrogate loss is honestly another number, so this is only noted. */
const CLAIM_TOLERANCE = 0.01;

export interface Hooks {
  signal?: AbortSignal;
  onProgress?(label: string, fraction: number, detail: string): void;
}

export interface Contestant extends Description {
  name: string;
  file: string;
  kwargs: Record<string, unknown>;
  hash: string;
  isolated: IsolatedMethod;
  /** Whether some step gave a lower loss than the harness measured. */
  understated: boolean;
}

export class Arena {
  readonly sandbox: Sandbox = chooseSandbox();
  private readonly began = performance.now();
  private flops = 0n;

  constructor(
    private readonly limits: Init["limits"],
    readonly hooks: Hooks,
  ) {}

  get cost(): { flops: string; seconds: number; sandbox: Sandbox } {
    const seconds = Math.round((performance.now() - this.began) / 100) / 10;
    return { flops: String(this.flops), seconds, sandbox: this.sandbox };
  }

  /** Runs none of the method's code. `loose` is the file of a method that lies in no methods folder. */
  async isolate(
    name: string,
    kwargs: Record<string, unknown>,
    loose?: string,
  ): Promise<{ isolated: IsolatedMethod; file: string }> {
    const file = loose ?? new Registry().locate(name);
    const bundle = await bundleMethod(
      file,
      loose ? [dirname(loose)] : existsSync(METHODS_FOLDER) ? [METHODS_FOLDER] : [],
    );
    const confinement = { sandbox: this.sandbox, megabytes: this.limits.megabytes };
    return { isolated: new IsolatedMethod(name, bundle, kwargs, confinement), file };
  }

  async admit(name: string, kwargs: Record<string, unknown>, loose?: string): Promise<Contestant> {
    const { isolated, file } = await this.isolate(name, kwargs, loose);
    const description = await isolated.describe();
    return { ...description, name, file, kwargs, hash: isolated.bundle.hash, isolated, understated: false };
  }

  /** Rejects if the method throws, gives up or takes too long. */
  async run(
    experiment: Experiment,
    contestant: Contestant,
    pair: Pair,
    stage: string,
  ): Promise<FinishedRun & { finalLoss: number }> {
    const { isolated, name } = contestant;
    const { limits, hooks } = this;
    const late = new AbortController();
    const slow = new Error(`A run passed the time limit of ${formatDuration(limits.seconds)}.`);
    const timer = afterSeconds(limits.seconds, () => late.abort(slow));
    let spent = 0n;
    const onStep = ({ flops, loss, bestLoss }: TracePoint): void => {
      spent = flops;
      if (Number(isolated.claimedLoss) < Math.min(loss, bestLoss) - CLAIM_TOLERANCE) contestant.understated = true;
      const share = Number(flops) / Number(experiment.preset.max_flops);
      hooks.onProgress?.(`${stage}: ${name}`, share, `loss ${bestLoss.toFixed(3)}`);
    };
    isolated.claimedLoss = undefined;
    try {
      const signal = AbortSignal.any([late.signal, ...(hooks.signal ? [hooks.signal] : [])]);
      const run = await runOnce(
        experiment,
        { ...pair, contender: { Method: isolated.Method, params: {} } },
        { signal, onStep },
      );
      if (run.finalLoss === null || !Number.isFinite(run.finalLoss)) throw new Error("A run ended with no final loss.");
      return { ...run, finalLoss: run.finalLoss };
    } finally {
      clearTimeout(timer);
      this.flops += spent;
      await isolated.stop();
    }
  }

  /** The final losses, to the digits that float32 has. */
  async score(
    experiment: Experiment,
    contestant: Contestant,
    pairs: readonly Pair[],
    stage: string,
  ): Promise<number[]> {
    const losses = [];
    for (const [i, pair] of pairs.entries()) {
      const label = pairs.length > 1 ? `${stage} ${i + 1}/${pairs.length}` : stage;
      losses.push(Number((await this.run(experiment, contestant, pair, label)).finalLoss.toPrecision(7)));
    }
    return losses;
  }
}

export function pairsOf({ samples, preset }: Experiment): Pair[] {
  return samples.flatMap((sample) => preset.seeds.map((seed) => ({ sample, seed })));
}
