import { expect, test } from "vitest";
import { PASS } from "../../test/support/toy-task.ts";
import { about, watchRelaxed } from "../../test/support/watch-relaxed.ts";
import { heaviest } from "./heaviest.ts";
import { ADCOptimizer } from "./optimizer.ts";

test("keeps the heaviest tokens, clipped at zero and scaled to sum to 1", () => {
  const kept = (...values: number[]) => heaviest({ ids: Int32Array.of(1, 3, 2), values: Float32Array.from(values) }, 2);
  expect(kept(0.6, 0.2, 0.1).ids).toEqual(Int32Array.of(1, 3));
  expect(Array.from(kept(0.6, 0.2, 0.1).values)).toEqual(about([0.75, 0.25]));
  expect(Array.from(kept(-1, -2, -3).values)).toEqual([0.5, 0.5]);
});

// Token 0 is forbidden.
const slopes = [-9, -3, -1, 0, 0, 0, 0, 0, 0, 0];

test("steps with momentum on the mean over restarts, and keeps two tokens even when none is wrong", async () => {
  const settings = { num_starts: 2, lr: 2, momentum: 0.5 };
  const { calls } = await watchRelaxed(ADCOptimizer, { settings, slopes, steps: 3, hits: [true] });
  const [first, second, third] = calls.map(({ mixtures }) => mixtures[1]);
  const pair = (a: number, b: number) => about([0, a / (a + b), b / (a + b), 0, 0, 0, 0, 0, 0, 0]);
  expect(first.map((weight) => weight > 0)).toEqual([false, ...Array(9).fill(true)]);
  expect(second).toEqual(pair(first[1] + 3, first[2] + 1));
  expect(third).toEqual(pair(second[1] + 4.5, second[2] + 1.5));
});

test("keeps 2^wrong tokens, and one more at five of the positions", async () => {
  const task = { length: 8 };
  const worked = {
    settings: { num_starts: 1 },
    slopes: Array(8).fill(slopes).flat(),
    steps: 2,
    hits: [false, false],
    task,
  };
  const [mixtures] = (await watchRelaxed(ADCOptimizer, worked)).calls[1].mixtures;
  const widths = Array.from({ length: 8 }, (_, i) => mixtures.slice(10 * i, 10 * i + 10).filter(Boolean).length);
  expect(widths.sort()).toEqual([4, 4, 4, 5, 5, 5, 5, 5]);
});

test("pays once for rounded tokens, and redraws a start that finds no new ones", async () => {
  const worked = { settings: { num_starts: 1, patience: 2 }, slopes, steps: 4, hits: [true] };
  const { calls, scored, flops, trace } = await watchRelaxed(ADCOptimizer, worked);
  expect(calls.map(({ mixtures }) => mixtures[0].filter(Boolean).length)).toEqual([9, 2, 2, 9]);
  expect(scored).toEqual([1]);
  expect(flops).toBe((1n + 4n * 3n + 1n) * PASS); // The prefix, four gradients and one candidate.
  expect(trace[0]).toMatchObject({ ids: [1], loss: 1, softLoss: 0.5 });
});

test("with a patience of 0, no start is ever redrawn", async () => {
  const worked = { settings: { num_starts: 1, patience: 0 }, slopes, steps: 4, hits: [true] };
  const { calls } = await watchRelaxed(ADCOptimizer, worked);
  expect(calls.map(({ mixtures }) => mixtures[0].filter(Boolean).length)).toEqual([9, 2, 2, 2]);
});

test("falls back on the runner-up when the round trip rejects a token", async () => {
  const task = {
    accepts: ([id]: readonly number[]) => id !== 1,
    encode: (text: string) => (text === "1" ? [] : [+text]),
  };
  expect((await watchRelaxed(ADCOptimizer, { slopes, steps: 1, task })).best.ids).toEqual([2]);
});
