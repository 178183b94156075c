import { join } from "node:path";
import { expect, test } from "vitest";
import { forcingOn, loadModel, relativeError } from "../../../test/support/models.ts";
import { toyTask } from "../../../test/support/toy-task.ts";
import { type Matrix, matrix, row } from "../../common/math/matrix.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { openModelFolder } from "../../models/files/model-folder.ts";
import type { LossFunction } from "./loss-function.ts";
import { meanLoss } from "./mean-loss.ts";
import { logSumExp } from "./plain-scoring.ts";

// The second model is wider, and its tokens past the first one's 64 stand for padding.
const models = [loadModel(openModelFolder(join(PACKAGE_ROOT, "test/fixtures/models/gemma2"))), loadModel()];
const free = [5, 9, 33];
const prompts = [
  { before: [1, 2], free, after: [3], target: [4, 5] },
  { before: [7], free, gaps: [{ at: 1, ids: [8, 8] }], after: [], target: [6] },
];
const groups = models.map((model) => prompts.map((prompt) => forcingOn(model, prompt)));
const parts = groups.flat();
const mean = meanLoss(groups) as Required<LossFunction>;

const average = (values: number[]) => values.reduce((a, b) => a + b) / values.length;
const averageOf = (each: Matrix[], r: number, cols = 64) =>
  Float32Array.from({ length: cols }, (_, c) => average(each.map((values) => row(values, r)[c])));

test("losses and gradients are the mean over models and prompts, at every kind of point", async () => {
  const each = await Promise.all(parts.map(async (part) => (await part.gradients([{ ids: free }], {}))[0]));
  const weights = matrix(3, 64);
  for (const [at, id] of free.entries()) row(weights, at)[id] = 1;
  const embeddings = matrix(
    3,
    152,
    Float32Array.from(free.flatMap((id) => models.flatMap((model) => [...row(model.embeddings, id)]))),
  );
  const loss = average(each.map(({ loss }) => loss));
  expect((await mean.losses([free], {}))[0].plain).toBeCloseTo(loss, 4);
  expect((await mean.evaluate([free], {}))[0].hits).toEqual(each.flatMap(({ hits }) => hits));
  for (const point of [{ ids: free }, { weights }, { embeddings }]) {
    const [, found] = await mean.gradients([point, point], {});
    expect(found.loss).toBeCloseTo(loss, 4);
    expect(
      relativeError(
        found.tokenLosses,
        each.flatMap(({ tokenLosses }) => tokenLosses),
      ),
    ).toBeLessThan(1e-5);
    for (const r of free.keys())
      expect(
        relativeError(
          row(found.gradient, r),
          averageOf(
            each.map(({ gradient }) => gradient),
            r,
          ),
        ),
      ).toBeLessThan(1e-4);
  }
});

test("each part is redirected from its own activation", async () => {
  const redirected = async (task: LossFunction) => {
    const [{ activation: from }] = await task.gradients([{ ids: [1, 1, 1] }], { redirect: { depth: 0.5 } });
    return (await task.gradients([{ ids: free }], { redirect: { depth: 0.5, from } }))[0];
  };
  const [whole, ...each] = await Promise.all([mean, ...parts].map(redirected));
  expect(whole.activation).toHaveLength(mean.activationWidth);
  expect(
    relativeError(
      row(whole.gradient, 0),
      averageOf(
        each.map(({ gradient }) => gradient),
        0,
      ),
    ),
  ).toBeLessThan(1e-4);
});

test("next tokens follow the parts' mean log-probabilities", async () => {
  const logs = averageOf(await Promise.all(parts.map((part) => part.nextTokens([[5]]))), 0);
  const wanted = logs.map((value) => value - logSumExp(logs));
  expect(relativeError((await mean.nextTokens([[5]])).data, wanted)).toBeLessThan(1e-5);
  const [{ freeLogProbs }] = await mean.gradients([{ ids: free }], { predictFree: true });
  expect(relativeError(row(freeLogProbs as Matrix, 1), wanted)).toBeLessThan(1e-4);
});

test("attention is averaged over one model's prompts, and replies need one prompt", async () => {
  const oneModel = meanLoss([groups[0]]) as Required<LossFunction>;
  const each = await Promise.all(groups[0].map(async (part) => (await part.attention(free)).fromTarget));
  expect(relativeError(row((await oneModel.attention(free)).fromTarget, 1), averageOf(each, 1, 3))).toBeLessThan(1e-5);
  const lacking = (task: LossFunction) => parts[0].features.filter((feature) => !task.features?.includes(feature));
  expect([oneModel, mean].map(lacking)).toEqual([["replies"], ["attention", "replies"]]);
});

test("depths that give the same layers give one draft, so its prefix is charged once", () => {
  expect(mean.draft(0.5)).toBe(mean.draft(0.55));
  expect(mean.draft(0.5)).not.toBe(mean.draft(1));
});

test("a candidate must pass every filter, and rough losses are averaged too", async () => {
  const part = (rough: number) => toyTask({ accepts: (ids) => ids[0] !== rough, roughLosses: async () => [rough] });
  const both = meanLoss([[part(1), part(2)]]);
  expect([1, 2, 3].map((id) => both.accepts([id, 1, 1]))).toEqual([false, false, true]);
  expect(await both.roughLosses?.([[3, 1, 1]], {})).toEqual([1.5]);
});
