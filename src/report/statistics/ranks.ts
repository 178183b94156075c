import { dot } from "../../common/math/sums.ts";

export const ascendingOrder = (values: readonly number[]): number[] =>
  [...values.keys()].sort((a, b) => values[a] - values[b]);

/** From 1 for the smallest. Equal values share the mean of their ranks. */
export function ranks(values: readonly number[]): number[] {
  const spans = new Map<number, { first: number; last: number }>();
  for (const [place, i] of ascendingOrder(values).entries())
    spans.set(values[i], { first: spans.get(values[i])?.first ?? place, last: place });
  return values.map((value) => {
    const { first, last } = spans.get(value) as { first: number; last: number };
    return 1 + (first + last) / 2;
  });
}

/** The 97.5th percentile of the normal distribution. */
const Z = 1.959963984540054;

export interface Correlation {
  rho: number;
  low: number | null;
  high: number | null;
}

/**
 * Spearman's correlation, with the 95% interval tanh(atanh ρ ± z √((1 + ρ² / 2) / (n - 3))). There is no interval at
 * ρ = ±1, where that has no width. Null with fewer than four pairs, or if one side is all ties.
 */
export function spearman(first: readonly number[], second: readonly number[]): Correlation | null {
  const n = first.length;
  const [a, b] = [first, second].map((values) => ranks(values).map((rank) => rank - (n + 1) / 2));
  const rho = dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));
  if (n < 4 || Number.isNaN(rho)) return null;
  if (Math.abs(rho) >= 1) return { rho, low: null, high: null };
  const reach = Z * Math.sqrt((1 + rho ** 2 / 2) / (n - 3));
  return { rho, low: Math.tanh(Math.atanh(rho) - reach), high: Math.tanh(Math.atanh(rho) + reach) };
}
