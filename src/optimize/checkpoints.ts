/** What the run loop needs in order to stop between two steps and go on later. */
import type { MeterState } from "../objectives/meter/meter.ts";
import type { MethodState } from "./method-state.ts";
import type { StepLogState } from "./step-log.ts";
import type { TraceState } from "./trace.ts";

/** A run between two steps. It is stored as it stands here, so a change needs a new checkpoint format version. */
export interface RunState {
  counts: { steps: number; fruitless: number; idle: number };
  seconds: number;
  executedFlops: bigint;
  rng: readonly number[];
  meter: MeterState;
  trace: TraceState;
  log: StepLogState;
  method: MethodState;
}

export interface Checkpoints {
  /** The state to go on from. */
  readonly saved: RunState | undefined;
  /** Asked after each step. */
  due(): boolean;
  /** Stores what `capture` gives. Either may throw an `UnsavableError`; any other error ends the run. */
  save(capture: () => Promise<RunState>): Promise<void>;
  /** Called at most once in a run, which goes on. */
  onUnsavable(cause: string): void;
}
