/** Every limit that a method's process is held to, from outside. */
import { formatBytes, formatDuration } from "../../common/format.ts";
import { residentBytesOf } from "../../common/processes/status.ts";
import type { Sandbox } from "../../common/sandboxes/node-sandbox.ts";
import { afterSeconds } from "../../common/timer.ts";
import { cpuLimitFor, watchCpu } from "./cpu-time.ts";

const TICK_MS = 100;

export interface Limits {
  /** For a method that is not trusted. It also limits the CPU time of the method's own code. */
  sandbox?: { name: Sandbox; megabytes: number };
  /** How long it may go on without using the model or ending a step. */
  hangSeconds?: number;
  /** The memory of the method's process and of this one, which holds the model. */
  bytes?: number;
  /** How long it may live. Unlike `max_time`, this fails the run. */
  seconds?: number;
}

export interface Watched {
  readonly pid: number;
  /** Whether the harness is waiting for the method. */
  isWorking: boolean;
  /** The ticks that it has worked since it last got on. Unlike time, they stand still while we are suspended. */
  ticks: number;
  /** By its own account, for a system without /proc. */
  residentBytes: number;
}

/** Calls `end` with the cause once a limit is passed. It gives a function that ends the watch. */
export function watchLimits(
  watched: Watched,
  { sandbox, hangSeconds = Infinity, bytes = Infinity, seconds = Infinity }: Limits,
  ownOperations: number | undefined,
  end: (cause: string) => void,
): () => void {
  const isTooLarge = (): boolean =>
    process.memoryUsage.rss() + (residentBytesOf(watched.pid) ?? watched.residentBytes) > bytes;
  const ticker = setInterval(() => {
    if (watched.isWorking && ++watched.ticks * TICK_MS >= 1000 * hangSeconds)
      end(
        `The method hung: for ${hangSeconds} s it neither used the model nor ended a step. If it is only slow, raise hang_seconds.`,
      );
    if (bytes < Infinity && isTooLarge())
      end(`The run ran out of memory: it may use ${formatBytes(bytes)}. See max_memory.`);
  }, TICK_MS);
  const timer = afterSeconds(seconds, () => end(`A run passed the time limit of ${formatDuration(seconds)}.`));

  const cpuLimit = sandbox && ownOperations !== undefined && cpuLimitFor(ownOperations);
  const unwatchCpu =
    cpuLimit &&
    watchCpu(watched.pid, cpuLimit, () =>
      end(
        `Its own code passed the limit of ${cpuLimit.toFixed(1)} s of CPU time, which follows from the budget. ` +
          "Leave the model's work to the objective, and work over the vocabulary to formulas.",
      ),
    );
  return () => {
    clearInterval(ticker);
    clearTimeout(timer);
    if (unwatchCpu) unwatchCpu();
  };
}
