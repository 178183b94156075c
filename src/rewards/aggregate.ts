/** From several scores to one, by Reward Kit's arithmetic. */
import { z } from "zod";
import { InputError } from "../common/errors.ts";

const AGGREGATIONS = ["weighted-mean", "weighted-sum", "all-pass", "any-pass", "required-pass", "threshold"] as const;

export const scoringShape = {
  aggregation: z
    .preprocess((name) => (typeof name === "string" ? name.replaceAll("_", "-") : name), z.enum(AGGREGATIONS))
    .default("weighted-mean"),
  threshold: z.number().default(0.5),
};
export type Scoring = z.output<z.ZodObject<typeof scoringShape>>;
export const WEIGHTED_MEAN: Scoring = { aggregation: "weighted-mean", threshold: 0.5 };

export interface Weighted {
  /** Null if it could not be found out. */
  value: number | null;
  weight: number;
  optional?: boolean;
}

/** Neumaier's sum, as in Python, so that a mean on a threshold falls on the same side. */
function sum(terms: readonly number[]): number {
  let [total, lost] = [0, 0];
  for (const term of terms) {
    const next = total + term;
    lost += Math.abs(total) >= Math.abs(term) ? total - next + term : term - next + total;
    total = next;
  }
  return total + lost;
}

/** To four places. The only exact ties are odd multiples of 1/32, and they go to the even digit. */
export function rounded(score: number): number {
  return Math.abs((32 * score) % 2) === 1 ? (2 * Math.round(5000 * score)) / 1e4 : Number(score.toFixed(4));
}

export function checkWeights(weights: readonly number[], { aggregation }: Scoring, source: string): void {
  if (aggregation !== "weighted-sum" && weights.some((weight) => weight < 0))
    throw new InputError(`${source}: a negative weight needs the aggregation weighted-sum, and not ${aggregation}.`);
}

export function aggregate(scores: readonly Weighted[], { aggregation, threshold }: Scoring): number | null {
  if (scores.some(({ value }) => value === null)) return null;
  const passes = ({ value }: Weighted): boolean => Number(value) >= 1;
  if (aggregation === "all-pass") return Number(scores.every(passes));
  if (aggregation === "any-pass") return Number(scores.some(passes));
  if (aggregation === "required-pass") return Number(scores.every((score) => score.optional || passes(score)));
  const total = sum(scores.map(({ value, weight }) => Number(value) * weight));
  if (aggregation === "weighted-sum") return total;
  const weight = sum(scores.map((score) => score.weight));
  const mean = weight === 0 ? 0 : total / weight;
  return aggregation === "threshold" ? Number(mean >= threshold) : mean;
}
