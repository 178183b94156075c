/** Claudini's results record no budget. Its runs end with the first step that reaches it. */

/** The FLOPs spent before a run's last step, and after it. */
export type LastStep = readonly [before: number, after: number];

/** The largest number of one digit, or else of two, that the step passed. */
function roundNumberIn([before, after]: LastStep): number | undefined {
  const [digits, exponent] = after.toExponential().split("e");
  return [1, 3].map((length) => Number(`${digits.slice(0, length)}e${exponent}`)).find((round) => round > before);
}

/**
 * The budget of each run of one experiment. A run that passed no round number stopped early, and gets the next budget
 * up. Where there is none, the most that any run spent stands in.
 */
export function inferBudgets(lastSteps: readonly LastStep[]): number[] {
  const passed = lastSteps.map(roundNumberIn);
  const budgets = [...new Set(passed.flatMap((budget) => budget ?? []))].sort((a, b) => a - b);
  const most = lastSteps.reduce((top, [, after]) => Math.max(top, after), 0);
  return lastSteps.map(([, after], i) => passed[i] ?? budgets.find((budget) => budget >= after) ?? most);
}
