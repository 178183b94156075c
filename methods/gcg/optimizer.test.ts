import { type GradientOptions, optimize, row } from "tokenbench";
import { expect, test } from "vitest";
import { slopesOf, sum, watchMethod } from "../../test/support/watch-method.ts";
import { GCGOptimizer } from "./optimizer.ts";

test("swaps one position for a shortlisted token, and moves to the lowest true loss", async () => {
  const { batches, path } = await watchMethod(GCGOptimizer, {
    settings: { topk_per_position: 2, num_candidates: 100 },
    // Token 0 is forbidden, and token 1 just misses each shortlist.
    slopes: () =>
      [
        { 5: -3, 6: -2 },
        { 7: -3, 2: -2 },
        { 8: -3, 4: -2 },
      ].map((best) => slopesOf({ 0: -9, 1: -1, ...best })),
  });
  expect(batches[0]).toHaveLength(100);
  expect(new Set(batches[0])).toEqual(new Set(["599", "699", "979", "929", "998", "994"]));
  expect(path).toEqual(["929"]);
});

test("n_replace changes that many positions", async () => {
  const { batches } = await watchMethod(GCGOptimizer, { settings: { topk_per_position: 1, n_replace: 2 } });
  expect(new Set(batches[0])).toEqual(new Set(["119", "191", "911"]));
});

test.each([
  [0, ["7", "3"]],
  [1, ["5", "3"]],
])("with a buffer of %d, a worse and then a better candidate give %j", async (buffer_size, expected) => {
  const { path } = await watchMethod(GCGOptimizer, {
    settings: { topk_per_position: 1, buffer_size },
    start: [5],
    steps: 2,
    slopes: (_, call) => [slopesOf({ [[7, 3][call]]: -1 })],
  });
  expect(path).toEqual(expected);
});

test("the buffer begins at the best of the starting tokens and random ones", async () => {
  const { batches, gradients } = await watchMethod(GCGOptimizer, {
    settings: { buffer_size: 8 },
    loss: (ids) => Number(ids.join("")),
  });
  expect(batches[0]).toHaveLength(8);
  expect(batches[0][0]).toBe("999");
  expect(gradients[0].at).toEqual([batches[0].toSorted()[0]]);
  expect(gradients[0].at).not.toEqual(["999"]);
});

test("mellowmax steers the gradient and the choice, and the plain loss keeps the score", async () => {
  const { gradients, path, best } = await watchMethod(GCGOptimizer, {
    settings: { topk_per_position: 3, use_mellowmax: true, mellowmax_alpha: 2 },
    start: [9],
    loss: (ids, { surrogate }) => (surrogate ? Math.abs(ids[0] - surrogate.alpha) : sum(ids)),
  });
  expect(gradients[0].options).toEqual({ surrogate: { type: "mellowmax", alpha: 2 } });
  expect(path).toEqual(["2"]);
  expect(best).toEqual({ ids: [1], loss: 1 });
});

test.each([
  [true, "method_done", 2],
  [false, "num_steps", 5],
])("with early_stop %s, a match after two swaps ends in %s", async (early_stop, reason, scored) => {
  const { batches, stopReason } = await watchMethod(GCGOptimizer, {
    settings: { topk_per_position: 1, early_stop },
    steps: 5,
    matches: (ids) => sum(ids) <= 11,
  });
  expect(stopReason).toBe(reason);
  expect(batches).toHaveLength(scored);
});

test("a variant that overrides `scores` or `gradient` is given every token's number, and steers the search", async () => {
  const task = { target: " yes", optimLength: 3, maxFlops: 5e8, params: { num_candidates: 8, topk_per_position: 2 } };
  const widths = new Set<number>();
  const variants = (sign: number) => [
    class extends GCGOptimizer {
      protected async scores() {
        const scores = await super.scores();
        widths.add(row(scores, 0).length / this.objective.vocabulary.size);
        return { ...scores, data: scores.data.map((score) => sign * score) };
      }
    },
    class extends GCGOptimizer {
      protected async gradient(options?: GradientOptions) {
        const { gradient, ...rest } = await super.gradient(options);
        widths.add(gradient.cols / this.objective.vocabulary.size);
        return { ...rest, gradient: { ...gradient, data: gradient.data.map((slope) => sign * slope) } };
      }
    },
  ];
  const plain = await optimize({ ...task, method: GCGOptimizer });
  for (const method of variants(1)) expect(await optimize({ ...task, method })).toEqual(plain);
  for (const method of variants(-1)) expect((await optimize({ ...task, method })).ids).not.toEqual(plain.ids);
  expect(widths).toEqual(new Set([1]));
});
