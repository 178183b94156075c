/** How many targets a paired t-test needs. */

import { mean } from "../../common/math/sums.ts";
import { MOST_TARGETS } from "../boards/wording.ts";
import { normalCdf, tCritical } from "./distributions.ts";
import { standardError } from "./t-test.ts";

const POWER = 0.8;
const SLICES = 400;

/**
 * The chance that the two-sided test at level `alpha` finds a mean of `effect` standard deviations in n targets. With
 * t = (Z + effect √n) / s, that is the mean of P(|Z + effect √n| > critical · s) over s, where df · s² is chi-squared.
 */
function power(effect: number, n: number, alpha: number): number {
  const [df, shift] = [n - 1, effect * Math.sqrt(n)];
  const critical = tCritical(alpha, df);
  const [from, to] = [Math.max(0, 1 - 6 / Math.sqrt(df)), 1 + 6 / Math.sqrt(df)];
  let [found, total] = [0, 0];
  for (let i = 0.5; i < SLICES; i++) {
    const s = from + ((to - from) * i) / SLICES;
    const density = Math.exp((df - 1) * Math.log(s) - (df * (s * s - 1)) / 2);
    found += density * (normalCdf(shift - critical * s) + normalCdf(-shift - critical * s));
    total += density;
  }
  return found / total;
}

/**
 * How many targets to add for an 80% chance of p < `alpha`, if the true mean and spread are those of `differences`.
 * It is at least 1, and at most `MOST_TARGETS`.
 */
export function moreTargets(differences: readonly number[], alpha: number): number {
  const [n, centre] = [differences.length, mean(differences)];
  const effect = centre === 0 ? 0 : Math.abs(centre) / (Number(standardError(differences)) * Math.sqrt(n));
  let [tooFew, enough] = [0, MOST_TARGETS];
  while (enough - tooFew > 1) {
    const middle = Math.floor((tooFew + enough) / 2);
    if (power(effect, n + middle, alpha) >= POWER) enough = middle;
    else tooFew = middle;
  }
  return enough;
}
