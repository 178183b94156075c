/** How a command on a sheet tells the user what it does. */
export interface Reporter {
  warn(message: string): void;
  /** A row could not be made. The others go on, and the command ends with status 1. */
  fail(message: string): void;
  progress(column: string, done: number, total: number): void;
  readonly signal: AbortSignal;
}

export const describeRows = (rows: readonly number[]): string => `row${rows.length > 1 ? "s" : ""} ${rows.join(", ")}`;
