import { expect, test } from "vitest";
import { runOnToy, scripted, toyTask } from "../../test/support/toy-task.ts";
import { matrix } from "../common/math/matrix.ts";
import { Formula } from "../objectives/formulas/formula.ts";
import type { LossFunction } from "../objectives/losses/loss-function.ts";
import type { Objective } from "../objectives/objective.ts";
import { gradientShortlist, movingAverage } from "./scores.ts";

async function onToy<Found>(work: (objective: Objective) => Promise<Found>, task: LossFunction = toyTask()) {
  const found: Found[] = [];
  const Method = scripted(async (objective) => {
    found.push(await work(objective));
    return { ids: [9, 9, 9], loss: 27 };
  });
  await runOnToy({ Method, task, maxSteps: 1 });
  return found[0];
}

// As in a fluency term, where a token is also a label, the gradient over tokens here is not the other times Eᵀ.
test.each([
  [true, [1, 2]],
  [false, [5, 3]],
])("a shortlist comes from the embeddings' gradient only if tokens act through those alone: %s", async (only, best) => {
  const task = toyTask({
    readsOnlyEmbeddings: only,
    async gradients(_, { withRespectTo }) {
      const slopes = Float32Array.from(withRespectTo === "embeddings" ? [1] : [-9, 0, 0, -1, 0, -2, 0, 0, 0, 0]);
      return [{ loss: 1, plain: 1, tokenLosses: [1], hits: [false], gradient: matrix(1, slopes.length, slopes) }];
    },
  });
  expect(await onToy((objective) => gradientShortlist(objective, [9, 9, 9], 2), task)).toEqual([best]);
});

test("an average starts as the first value, and starts again after one that is not finite", async () => {
  const averages = await onToy(async (objective) => {
    const seen: number[] = [];
    for (const value of [4, 8, Number.NaN, 2, 6]) {
      const average = await movingAverage(objective, "m", Formula.of(value), 0.25);
      seen.push(...(await objective.compute({ average })).average.data);
    }
    return seen;
  });
  expect(averages).toEqual([4, 7, Number.NaN, 2, 5]);
});
