/** Means with 95% percentile intervals. Lists of one length get the same resamples, so no figure depends on another. */
import { Rng } from "../../common/math/rng.ts";
import { mean } from "../../common/math/sums.ts";
import type { Estimate } from "../boards/board.ts";

/** Interpolates linearly between sorted values, as NumPy does. It is infinite if either neighbour is. */
export function quantile(sorted: ArrayLike<number>, q: number): number {
  const at = q * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return below === above ? below : below + (above - below) * (at % 1);
}

function withInterval(mean: number, resampled: Float64Array): Estimate {
  if (resampled.length === 0) return { mean, low: null, high: null };
  resampled.sort();
  return { mean, low: quantile(resampled, 0.025), high: quantile(resampled, 0.975) };
}

/** Those of the last length, since a board's rows mostly share one. */
let draws = { n: 0, indices: new Uint32Array() }; // [resample, n]

/** None for a single value. */
function resampledMeans(values: readonly number[]): Float64Array {
  const n = values.length;
  if (n < 2) return new Float64Array();
  if (draws.n !== n) {
    const [rng, resamples] = [new Rng("bootstrap", n), n <= 500 ? 10_000 : 1000];
    draws = { n, indices: new Uint32Array(resamples * n).map(() => rng.int(n)) };
  }
  const [{ indices }, data] = [draws, Float64Array.from(values)];
  const means = new Float64Array(indices.length / n);
  for (let resample = 0, at = 0; resample < means.length; resample++) {
    let sum = 0;
    for (let i = 0; i < n; i++) sum += data[indices[at++]];
    means[resample] = sum / n;
  }
  return means;
}

export const estimateMean = (values: readonly number[]): Estimate => withInterval(mean(values), resampledMeans(values));

/** The share by which the mean of `values` is below that of `base`, whose entries are paired with them. */
export function estimateGain(values: readonly number[], base: readonly number[]): Estimate {
  const share = (own: number, other: number): number => (other - own) / (Math.abs(other) || 1);
  const bases = resampledMeans(base);
  const shares = resampledMeans(values).map((own, i) => share(own, bases[i]));
  return withInterval(share(mean(values), mean(base)), shares);
}
