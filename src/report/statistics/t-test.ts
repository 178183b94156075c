import { mean } from "../../common/math/sums.ts";
import { tTail } from "./distributions.ts";
import { ascendingOrder } from "./ranks.ts";

/** s / √n. Null for a single value. */
export function standardError(values: readonly number[]): number | null {
  if (values.length < 2) return null;
  const centre = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / (values.length - 1));
}

/** The two-sided p of the paired t-test. It is 1 if nothing differs. */
export function pairedTTest(differences: readonly number[]): number | null {
  const [centre, error] = [mean(differences), standardError(differences)];
  if (error === null) return null;
  return centre === 0 ? 1 : tTail(Math.abs(centre) / error, differences.length - 1);
}

/** Holm's step-down correction: the k-th smallest of m is multiplied by m - k + 1, and the order is kept. */
export function holm(pValues: readonly number[]): number[] {
  const adjusted = [...pValues];
  let floor = 0;
  for (const [smaller, i] of ascendingOrder(pValues).entries()) {
    floor = Math.max(floor, Math.min(1, (pValues.length - smaller) * pValues[i]));
    adjusted[i] = floor;
  }
  return adjusted;
}
