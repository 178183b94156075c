import { TransientError } from "../../common/servers/retry.ts";

/** A rollout that has lost more of its time limit than this to retries did not have the time that the others had. */
const MAX_LOST_SHARE = 0.1;

/** Counts the time that a rollout loses to its server's faults, so that an outage is not scored as a time-out. */
export class OutageClock {
  private lostSeconds = 0;
  private fault: Error | undefined;
  private isFailing = false;

  /** `request` calls `onRetry` after each fault. From its start to its last fault, the time is lost. */
  async during<T>(request: (onRetry: (fault: Error, waitSeconds?: number) => void) => Promise<T>): Promise<T> {
    const [began, before] = [performance.now(), this.lostSeconds];
    const reply = await request((fault, waitSeconds = 0) => {
      [this.fault, this.isFailing] = [fault, true];
      this.lostSeconds = before + (performance.now() - began) / 1000 + waitSeconds;
    });
    this.isFailing = false;
    return reply;
  }

  /** For a rollout whose time is up: the error to end it with, if that is the server's doing. */
  blame(limitSeconds = Infinity): Error | undefined {
    if (!this.isFailing && this.lostSeconds <= MAX_LOST_SHARE * limitSeconds) return undefined;
    return new TransientError(
      `The rollout's time ran out through its server's faults. The last: ${this.fault?.message}`,
    );
  }
}
