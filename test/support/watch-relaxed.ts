import { expect } from "vitest";
import { matrix } from "../../src/common/math/matrix.ts";
import type { LossFunction } from "../../src/objectives/losses/loss-function.ts";
import type { GradientOptions } from "../../src/objectives/objective.ts";
import type { MethodClass } from "../../src/optimize/token-optimizer.ts";
import { runOnToy, toyTask } from "./toy-task.ts";

interface WorkedCase {
  settings?: Record<string, unknown>;
  steps: number;
  /** The gradient at every mixture. */
  slopes: number[];
  hits?: boolean[];
  task?: Partial<LossFunction>;
}

/**
 * Runs a method over mixtures on the toy task with one free token, and gives what it asked. The soft loss is 0.5.
 * The embedding table is the identity, so a point's vectors are its mixture.
 */
export async function watchRelaxed(Method: MethodClass, worked: WorkedCase) {
  const { settings = {}, steps, slopes, hits = [false] } = worked;
  const calls: { mixtures: number[][]; options: GradientOptions }[] = [];
  const scored: number[] = [];
  const task: LossFunction = toyTask({
    length: 1,
    embeddings: matrix(
      10,
      10,
      new Float32Array(100).map((_, i) => Number(i % 11 === 0)),
    ),
    dotEmbeddings: async (vectors) => vectors,
    async losses(candidates) {
      scored.push(...candidates.flat());
      return candidates.map(([id]) => ({ loss: id, plain: id }));
    },
    async gradients(points, options) {
      const mixtures = points.map((point) =>
        "ids" in point ? [] : [...("weights" in point ? point.weights : point.embeddings).data],
      );
      calls.push({ mixtures, options });
      const gradient = () => matrix(task.length, 10, Float32Array.from(slopes));
      return points.map(() => ({ loss: 0.5, plain: 0.5, tokenLosses: [0.5], hits, gradient: gradient() }));
    },
    ...worked.task,
  });
  const params = Method.params.parse(settings);
  const outcome = await runOnToy({
    Method,
    params,
    task,
    start: { ids: Array(task.length).fill(9), loss: 9 },
    maxSteps: steps,
  });
  return { ...outcome, calls, scored };
}

/** For `toEqual`, to five decimal places. */
export const about = (values: number[]): unknown[] => values.map((value) => expect.closeTo(value, 5));
