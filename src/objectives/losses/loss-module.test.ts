import { expect, test } from "vitest";
import { relativeError } from "../../../test/support/models.ts";
import { matrix } from "../../common/math/matrix.ts";
import { type CustomLoss, LossModule } from "./loss-module.ts";

const moduleOf = (loss: CustomLoss) => new LossModule("mine.ts", loss, (text) => [...text].map(Number));

test("a loss that is worked by hand, with its gradient", async () => {
  // Per token: the logit of token 2, capped at 4, less the target's.
  const module = moduleOf(({ logits, target, tokens, ops }) =>
    ops.sub(ops.minimum(4, ops.sum(ops.mul(logits, tokens("2")))), ops.sum(ops.mul(logits, target))),
  );
  const logits = Float32Array.of(1, 2, 3, 4, 5, 6);
  expect(await module.losses(matrix(1, 6, logits), [0, 1])).toEqual([(3 - 1 + (4 - 5)) / 2]);
  expect(await module.losses(matrix(1, 6, logits), [0, 1], [0.75, 0.25])).toEqual([1.25]);
  const { data } = await module.gradient(matrix(2, 3, logits), [0, 1]);
  expect(Array.from(data, (slope) => slope + 0)).toEqual([-0.5, 0, 0.5, 0, -0.5, 0]);
});

test("the other operations agree with finite differences", async () => {
  const module = moduleOf(({ logits, ops }) => {
    const spread = ops.div(ops.tanh(logits), ops.sqrt(ops.sigmoid(ops.max(logits, "target"))));
    return ops.logSumExp(ops.mean(ops.mul(ops.softmax(logits), spread)), "target");
  });
  const logits = Float32Array.of(0.3, -1, 0.8, 1.1, 0.2, -0.4);
  const nudged = [...logits.keys()].flatMap((i) => [0.01, -0.01].flatMap((by) => [...logits.with(i, logits[i] + by)]));
  const losses = await module.losses(matrix(12, 6, Float32Array.from(nudged)), [0, 1]);
  const measured = logits.map((_, i) => (losses[2 * i] - losses[2 * i + 1]) / 0.02);
  expect(relativeError((await module.gradient(matrix(2, 3, logits), [0, 1])).data, measured)).toBeLessThan(2e-3);
});

test.each<[string, CustomLoss]>([
  ["must return a tensor", () => 3],
  ["must return a tensor", async ({ logits, ops }) => ops.sum(logits)],
  ["does not depend on the logits", ({ target, ops }) => ops.sum(target)],
  ["still has the vocabulary's axis", ({ logits }) => logits],
  ["token_weights needs a loss for each target token", ({ logits, ops }) => ops.sum(ops.sum(logits), "target")],
  ["but it got NaN", ({ logits, ops }) => ops.mul(logits, logits * 2)],
  ['An axis is "vocabulary" or "target", not -1', ({ logits, ops }) => ops.sum(logits, -1)],
  ["The model has no token 3", ({ tokens }) => tokens([3])],
  ["ops.relu is not a function", ({ logits, ops }) => ops.relu(logits)],
])("a faulty loss is named: %s", (cause, loss) => {
  expect(() => moduleOf(loss).trace(2, 3, true)).toThrow(new RegExp(`^The loss in mine.ts failed: .*${cause}`));
});
