import fc from "fast-check";
import { expect, test } from "vitest";
import {
  expectAgreesWithPyTorch,
  expectedValues,
  expectTokenizesLikePython,
  forcingOn,
  loadModel,
  relativeError,
  tinyTokenizer,
} from "../../../test/support/models.ts";
import { matrix, row } from "../../common/math/matrix.ts";
import { Rng } from "../../common/math/rng.ts";
import { logSumExp, plainLoss } from "../../objectives/losses/plain-scoring.ts";
import { treeChunks } from "../runtime/chunks.ts";

const model = loadModel();
const expected = expectedValues("tiny-lm");

test("the embedded model's losses and gradients agree with transformers", async () => {
  await expectAgreesWithPyTorch(model, expected);
  const prompt = [...expected.before, ...expected.free, ...expected.after];
  expect(Math.abs((await plainLoss(model, prompt, expected.target)) - expected.cross_entropy.loss)).toBeLessThan(1e-4);
});

test("its token ids and chat template agree with transformers", () => {
  expectTokenizesLikePython(tinyTokenizer(), expected);
});

test("tuned and plain scoring agree on any batch", async () => {
  const tokens = (minLength: number, maxLength: number) => fc.array(fc.nat(2047), { minLength, maxLength });
  const task = fc.record({ before: tokens(0, 9), free: tokens(1, 8), after: tokens(0, 4), target: tokens(1, 5) });
  // Few distinct tokens, so that candidates repeat and share prefixes of every length.
  const edits = fc.array(fc.array(fc.tuple(fc.nat(7), fc.nat(2)), { maxLength: 3 }), { minLength: 1, maxLength: 12 });
  const property = fc.asyncProperty(task, edits, fc.boolean(), async (ids, batch, cached) => {
    const candidates = batch.map((swaps) =>
      swaps.reduce((free, [at, id]) => free.with(at % free.length, id), ids.free),
    );
    const tuned = await forcingOn(model, ids, cached).losses(candidates, {});
    for (const [i, free] of candidates.entries()) {
      const plain = await plainLoss(model, [...ids.before, ...free, ...ids.after], ids.target);
      expect(Math.abs(tuned[i].loss - plain)).toBeLessThan(1e-4);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a batch of several chunks, the last one short, agrees with plain scoring", async () => {
  const rng = new Rng("chunks");
  const candidates = Array.from({ length: 301 }, () => expected.free.with(rng.int(5), rng.int(2048)));
  const sequences = candidates.map((free) => [...free, ...expected.after, ...expected.target.slice(1)]);
  expect(treeChunks(sequences, { prefix: 7, length: 11, outputs: 4 }, model.architecture).length).toBeGreaterThan(1);
  const tuned = await forcingOn(model, expected).losses(candidates, {});
  for (const [i, free] of candidates.entries()) {
    const plain = await plainLoss(model, [...expected.before, ...free, ...expected.after], expected.target);
    expect(Math.abs(tuned[i].loss - plain)).toBeLessThan(1e-4);
  }
});

test("a chunk's logits stay within the memory budget, whatever the vocabulary", () => {
  const sequences = Array.from({ length: 512 }, (_, i) => [i, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
  const chunks = treeChunks(
    sequences,
    { prefix: 0, length: 10, outputs: 10 },
    { ...model.architecture, vocabSize: 256_000 },
  );
  expect(chunks.flat(2).sort((a, b) => a - b)).toEqual([...sequences.keys()]);
  expect(Math.max(...chunks.map((chunk) => chunk.length * 10 * 256_000 * 4))).toBeLessThan(128e6);
});

test("equal candidates are computed once", async () => {
  const forcing = forcingOn(model, expected);
  const work = async (count: number) => {
    const before = model.executedFlops;
    await forcing.losses(Array(count).fill(expected.free), {});
    return model.executedFlops - before;
  };
  await work(1);
  expect(await work(50)).toBe(await work(1));
});

test("the first layer's queries, keys and values are computed once for a token at a position", async () => {
  const forcing = forcingOn(model, { before: [5], free: [6, 7], after: [], target: [8] });
  await forcing.losses([[6, 7]], {});
  const work = async (candidates: number[][]) => {
    const before = model.executedFlops;
    await forcing.losses(candidates, {});
    return model.executedFlops - before;
  };
  const [sharing, apart] = [7, 10].map((last) => [
    [6, 7],
    [9, last],
  ]);
  expect((await work(apart)) - (await work(sharing))).toBe(3n * 2n * 128n * 128n);
});

test("hard tokens, their one-hot mixture and their embeddings are one point", async () => {
  const forcing = forcingOn(model, expected);
  const weights = matrix(5, 2048);
  for (const [position, id] of expected.free.entries()) row(weights, position)[id] = 1;
  const [hard] = await forcing.gradients([{ ids: expected.free }], {});
  for (const point of [{ weights }, { embeddings: model.embed(expected.free) }]) {
    const [, second] = await forcing.gradients([point, point], {});
    expect(second.loss).toBeCloseTo(hard.loss, 4);
    expect(relativeError(second.gradient.data, hard.gradient.data)).toBeLessThan(1e-4);
  }
});

test("with the branches' gradients scaled to zero, only the direct path from the last token is left", async () => {
  const forcing = forcingOn(model, { ...expected, after: [] });
  const [{ gradient }] = await forcing.gradients([{ ids: expected.free }], {
    withRespectTo: "embeddings",
    residualScale: 0,
  });
  expect([0, 1, 2, 3, 4].map((position) => row(gradient, position).some((value) => value !== 0))).toEqual([
    false,
    false,
    false,
    false,
    true,
  ]);
});

test.each([0, 2])("next-token distributions after %i tokens agree with plain logits", async (length) => {
  const start = expected.free.slice(0, length);
  const distributions = await forcingOn(model, expected).nextTokens([start, start]);
  const { data } = await model.plainLogits([...expected.before, ...start], 1);
  const total = logSumExp(data);
  expect(
    relativeError(
      row(distributions, 1),
      data.map((logit) => logit - total),
    ),
  ).toBeLessThan(1e-5);
});

test("a redirected gradient keeps its length and points from the activation back to the earlier one", async () => {
  // At depth 0 with nothing after the free tokens, the activation is the last free token's embedding.
  const forcing = forcingOn(model, { ...expected, after: [] });
  const derive = async (from?: number[]) =>
    (
      await forcing.gradients([{ ids: expected.free }], { withRespectTo: "embeddings", redirect: { depth: 0, from } })
    )[0];
  const { gradient, activation = [] } = await derive();
  expect(activation).toEqual([...row(model.embeddings, expected.free[4])]);
  expect((await derive(activation)).gradient).toEqual(gradient);

  const turned = (await derive(activation.with(7, activation[7] + 2))).gradient;
  const along7 = new Float32Array(128).with(7, Math.hypot(...row(gradient, 4)));
  expect(relativeError(row(turned, 4), along7)).toBeLessThan(1e-5);
  expect(row(turned, 3)).toEqual(row(gradient, 3));
});

test("a draft is the model's first layers under its head", async () => {
  const forcing = forcingOn(model, expected);
  expect(forcing.draft(0.5).size.parameters).toBe((853_120 - 128) / 2 + 128);
  const [whole, full, half] = await Promise.all(
    [forcing, forcing.draft(1), forcing.draft(0.5)].map((task) => task.losses([expected.free], {})),
  );
  expect(full).toEqual(whole);
  const prompt = [...expected.before, ...expected.free, ...expected.after];
  expect(half[0].loss).toBeCloseTo(await plainLoss(model.draft(2), prompt, expected.target), 4);
  expect(half[0].loss).not.toBeCloseTo(whole[0].loss, 2);
});
