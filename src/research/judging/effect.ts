/** How much better a challenger is than the champion. Every figure here rests on plain mean losses. */

import { mean } from "../../common/math/sums.ts";
import { tCritical } from "../../report/statistics/distributions.ts";

/** The two final losses on one target, from one start and one seed. */
export interface Losses {
  champion: number;
  challenger: number;
}

export interface Effect extends Losses {
  /** The share by which the challenger's mean loss is below the champion's. */
  gain: number;
  /** Its standard error, which is infinite for one pair. */
  error: number;
  count: number;
}

export function effectOf(pairs: readonly Losses[]): Effect {
  const [champion, challenger] = [mean(pairs.map((pair) => pair.champion)), mean(pairs.map((pair) => pair.challenger))];
  const [count, lead, size] = [pairs.length, champion - challenger, Math.abs(champion) || Math.abs(challenger) || 1];
  const spread = mean(pairs.map((pair) => (pair.champion - pair.challenger - lead) ** 2));
  const error = count > 1 ? Math.sqrt(spread / (count - 1)) / size : Infinity;
  return { champion, challenger, gain: lead / size, error, count };
}

/** The 95% interval of the paired t-test. */
export function intervalOf({ gain, error, count }: Effect): [low: number, high: number] | undefined {
  if (count < 2) return undefined;
  const reach = tCritical(0.05, count - 1) * error;
  return [gain - reach, gain + reach];
}

export const percent = (share: number): string => `${share > 0 ? "+" : ""}${Math.round(100 * share)}%`;

/** "+12% [-3%, +27%]". */
export function formatGain(effect: Effect): string {
  const interval = intervalOf(effect);
  return interval ? `${percent(effect.gain)} [${interval.map(percent).join(", ")}]` : percent(effect.gain);
}
