import { CheckpointFile } from "../../src/bench/runner/checkpoint-file.ts";
import type { Outcome, RunOptions } from "../../src/optimize/run-loop.ts";

export type Stoppable = Pick<RunOptions, "signal" | "onStep" | "checkpoints">;

export const untimed = ({ seconds, trace, ...outcome }: Outcome) => ({
  ...outcome,
  trace: trace.map(({ seconds, ...point }) => point),
});

/** Makes a run that is interrupted after each of these steps, and goes on each time from its checkpoint file. */
export async function runWithStops(path: string, stops: number[], run: (options: Stoppable) => Promise<Outcome>) {
  const notices: string[] = [];
  const open = () => new CheckpointFile(path, 3600, (notice) => notices.push(notice));
  for (const stop of stops) {
    const controller = new AbortController();
    const onStep: Stoppable["onStep"] = ({ step }) => step + 1 === stop && controller.abort(new Error("Stopped."));
    await run({ signal: controller.signal, onStep, checkpoints: open() }).catch((error) => {
      if (error !== controller.signal.reason) throw error;
    });
  }
  return { outcome: await run({ checkpoints: open() }), notices };
}
