import { matrix, type Point } from "tokenbench";
import { expect, test } from "vitest";
import { toyTask } from "../../test/support/toy-task.ts";
import { watchMethod } from "../../test/support/watch-method.ts";
import { about } from "../../test/support/watch-relaxed.ts";
import { SMGCGOptimizer } from "./optimizer.ts";

const NONE = { n_candidate_samples: 0, n_token_samples: 0, n_onehot_samples: 0, n_embedding_samples: 0 };

/** Token v has the embedding v, and the gradient at a point is the point. */
async function watch(settings: object, start: number[], steps = 1) {
  const points: number[][] = [];
  const mixed: number[][] = [];
  const vectorOf = (point: Point) =>
    "embeddings" in point ? [...point.embeddings.data] : "ids" in point ? [...point.ids] : [];
  const { path } = await watchMethod(SMGCGOptimizer, {
    settings: { ...NONE, num_candidates: 30, topk_per_position: 1, ...settings },
    start,
    steps,
    task: {
      async gradients(given) {
        points.push(...given.map(vectorOf));
        const gradients = given.map((point) => matrix(start.length, 1, Float32Array.from(vectorOf(point))));
        return gradients.map((gradient) => ({ loss: 99, plain: 99, tokenLosses: [], hits: [], gradient }));
      },
      dotEmbeddings(vectors) {
        mixed.push([...vectors.data]);
        return toyTask().dotEmbeddings(vectors);
      },
    },
  });
  return { points, mixed, path };
}

test("the current gradient has the weight alpha, and the neighbours share the rest", async () => {
  const { points, mixed } = await watch({ n_token_samples: 2, n_candidate_samples: 1 }, [9, 5, 1], 2);
  expect(points.map((point) => point.join(""))).toEqual(["951", "195", "519", "151", "151", "115", "511"]);
  // (9, 5, 1) / 4 + 3 / 8 · (6, 10, 14), and then (1, 5, 1) / 4 + (7, 7, 7) / 4.
  expect(mixed).toEqual([about([4.5, 5, 5.5]), about([2, 3, 2])]);
});

test.each([
  ["n_embedding_samples", 0.01],
  ["n_onehot_samples", 0.01 * 285], // 1² + 2² + ... + 9²
])("the noise of %s has the variance %d in an embedding", async (setting, variance) => {
  const { points } = await watch({ [setting]: 2, noise_variance: 0.01 }, Array(1000).fill(5));
  const squares = points.slice(1).flatMap((point) => point.map((x) => (x - 5) ** 2));
  expect(squares.reduce((a, b) => a + b) / squares.length / variance).toBeCloseTo(1, 0.7);
});

test("the shortlist follows the average over steps", async () => {
  // The slopes are 8, then -16 twice. Their averages are 8, 2 and -2.5, and a positive one prefers low tokens.
  const { path } = await watchMethod(SMGCGOptimizer, {
    settings: { ...NONE, num_candidates: 1, topk_per_position: 1, momentum: 0.75 },
    start: [5],
    steps: 3,
    slopes: (_, call) => [[call === 0 ? 8 : -16]],
  });
  expect(path).toEqual(["1", "1", "9"]);
});
