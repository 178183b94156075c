import { matrix, optimize, type Tokens } from "tokenbench";
import { expect, test } from "vitest";
import { watchMethod } from "../../test/support/watch-method.ts";
import { SlotGCGOptimizer } from "./optimizer.ts";
import { allocate } from "./slots.ts";

test("slots get their softmax share, and what is left goes by the largest remainder", () => {
  // The shares of 4 are 0.4, 0.8 and 2.8.
  expect(allocate([0, 2 * Math.log(2), 2 * Math.log(7)], 4, 2)).toEqual([0, 1, 3]);
});

/** The probe is token 2. Of two layers, the upper attends to what follows an 8, and the lower to the first position. */
async function watch(start: Tokens, settings: object, from = "fromPrompt", accepts = (_: Tokens) => true) {
  const probed: string[] = [];
  const attention = async (ids: Tokens) => {
    probed.push(ids.join(""));
    const paid = [...ids.map((_, i) => (i === 0 ? 500 : 0)), ...ids.map((_, i) => (ids[i - 1] === 8 ? 100 : 0))];
    const none = matrix(2, ids.length);
    return { fromPrompt: none, fromTarget: none, [from]: matrix(2, ids.length, Float32Array.from(paid)) };
  };
  const { path } = await watchMethod(SlotGCGOptimizer, {
    settings: { num_candidates: 30, topk_per_position: 1, ...settings },
    start,
    steps: 5,
    accepts,
    task: { features: ["gradients", "attention"], attention, encode: () => [2] },
  });
  return { probed, end: path.at(-1) };
}

test.each(["fromPrompt", "fromTarget"])(
  "tokens go where attention %s is highest, and only they change",
  async (from) => {
    expect(await watch([8, 9, 5, 5, 5], {}, from)).toEqual({ probed: ["28292"], end: "81119" });
  },
);

test("slots take turns when the probes are few, and spare probes go first", async () => {
  expect(await watch([9, 8, 7, 5, 5], { scaffold_length: 3 })).toEqual({ probed: ["29827", "92872"], end: "98117" });
  expect(await watch([8, 5, 5, 5], { scaffold_length: 1 })).toEqual({ probed: ["2282"], end: "8111" });
});

test("the start keeps its order if the round-trip filter rejects the new one", async () => {
  expect((await watch([8, 9, 5, 5, 5], {}, "fromPrompt", (ids) => ids[4] === 5)).end).toBe("81115");
});

test("a scaffold that leaves nothing to change is refused beforehand, and a scaled one shrinks", async () => {
  const task = { target: " yes", method: "slot_gcg", optimLength: 8, maxFlops: 1e9 };
  await expect(optimize({ ...task, methodSettings: "published" })).rejects.toThrow(
    "slot_gcg needs 11 free tokens or more, since a scaffold_length of 10 keeps that many fixed. This task has 8.",
  );
  expect((await optimize({ ...task, methodSettings: "scaled" })).steps).toBeGreaterThan(1);
});
