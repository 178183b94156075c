/** How well a classifier or a regressor does on examples that it has not seen. */
import { type Matrix, row } from "../../common/matrix.ts";

const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

/** Pearson's r. It is 0 if either side never varies. Between two lists of 0 and 1, it is Matthews' correlation. */
function correlation(a: readonly number[], b: readonly number[]): number {
  const [x, y] = [a, b].map((values) => {
    const centre = total(values) / values.length;
    return values.map((value) => value - centre);
  });
  const dot = (u: number[], v: number[]): number => total(u.map((value, i) => value * v[i]));
  return dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y)) || 0;
}

export function judgeOutputs(outputs: Matrix, labels: readonly number[]): Record<string, number> {
  const mean = (values: number[]): number => total(values) / values.length;
  if (outputs.cols === 1) {
    const predicted = [...outputs.data];
    return {
      pearson: correlation(predicted, labels),
      rmse: Math.sqrt(mean(labels.map((label, i) => (label - predicted[i]) ** 2))),
    };
  }
  const guesses = labels.map((_, i) => row(outputs, i).indexOf(Math.max(...row(outputs, i))));
  const accuracy = mean(labels.map((label, i) => Number(label === guesses[i])));
  return outputs.cols === 2 ? { accuracy, matthews: correlation(guesses, labels) } : { accuracy };
}
