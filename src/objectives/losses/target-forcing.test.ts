import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { expectedValues, forcingOn, loadModel, relativeError } from "../../../test/support/models.ts";
import { type Matrix, row } from "../../common/math/matrix.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { openModelFolder } from "../../models/files/model-folder.ts";
import type { LossOptions } from "../objective.ts";
import { Frame } from "../prompts/frame.ts";
import { type CustomLoss, LossModule } from "./loss-module.ts";
import { greedyReply, logSumExp, plainLoss } from "./plain-scoring.ts";
import type { TargetLoss } from "./target-loss.ts";

const tiny = loadModel();
const MODELS = {
  "tiny-lm": tiny,
  gemma2: loadModel(openModelFolder(join(PACKAGE_ROOT, "test/fixtures/models/gemma2"))),
};

/** What python/reference/loss_values.py printed. */
function twoSpans(name: string) {
  const expected = expectedValues(`losses-${name}`);
  const gaps = [{ at: expected.first_span, ids: expected.gap }];
  return { ...expected, gaps, frame: new Frame(expected.before, expected.after, gaps) };
}

const moduleOf = (loss: CustomLoss) => ({ type: "module" as const, module: new LossModule("a test", loss, () => []) });

describe.each(Object.entries(MODELS))("with two spans, %s agrees with PyTorch", (name, model) => {
  const expected = twoSpans(name);
  const { free, target, columns, weights: tokenWeights } = expected;
  const atColumns = (values: Matrix) => free.flatMap((_, r) => columns.map((c) => row(values, r)[c]));
  const margin = { type: "margin" as const, margin: expected.margin };
  const mellowmax = { type: "mellowmax" as const, alpha: expected.alpha };

  async function expectLoss(loss: TargetLoss | undefined, options: LossOptions, steering: string, own: string) {
    for (const cached of [true, false]) {
      const forcing = forcingOn(model, { ...expected, loss }, cached);
      const other = free.toReversed();
      const [, scored] = await forcing.losses([other, free], options);
      const [, derived] = await forcing.gradients([{ ids: other }, { ids: free }], options);
      for (const found of [scored, derived]) {
        expect(found.loss).toBeCloseTo(expected[steering].loss, 4);
        expect(found.plain).toBeCloseTo(expected[own].loss, 4);
      }
      expect(relativeError(atColumns(derived.gradient), expected[steering].gradient)).toBeLessThan(1e-3);
    }
  }

  const focal = moduleOf(({ logits, target, ops }) => {
    const logP = ops.sum(ops.mul(ops.logSoftmax(logits), target));
    const miss = ops.sub(1, ops.exp(logP));
    return ops.mul(ops.mul(miss, miss), ops.sub(0, logP));
  });
  const worst = moduleOf(({ logits, target, tokens, ops }) => {
    const entropies = ops.sub(ops.logSumExp(logits), ops.sum(ops.mul(logits, target)));
    const unwanted = ops.log(ops.sum(ops.mul(ops.exp(logits), tokens(columns))));
    return ops.add(ops.max(entropies, "target"), ops.mean(unwanted, "target"));
  });
  const marginByHand = moduleOf(({ logits, target, ops }) =>
    ops.maximum(
      -expected.margin,
      ops.sub(ops.max(ops.sub(logits, ops.mul(target, 1e9))), ops.sum(ops.mul(logits, target))),
    ),
  );

  test.each<[string, TargetLoss]>([
    ["cross_entropy", { type: "cross_entropy" }],
    ["weighted_cross_entropy", { type: "cross_entropy", tokenWeights }],
    ["margin_loss", margin],
    ["weighted_margin", { ...margin, tokenWeights }],
    ["mellowmax", mellowmax],
    ["weighted_mellowmax", { ...mellowmax, tokenWeights }],
    ["weighted_focal", { ...focal, tokenWeights }],
    ["worst_token", worst],
    ["margin_loss", marginByHand],
  ])("on the task's loss %s", async (key, loss) => {
    await expectLoss(loss, {}, key, key);
    expect(await plainLoss(model, expected.frame.around(free), target, loss)).toBeCloseTo(expected[key].loss, 4);
  });

  test.each<[string, string, LossOptions, TargetLoss?]>([
    ["weighted_margin", "cross_entropy", { surrogate: margin, tokenWeights }],
    ["signed_cross_entropy", "margin_loss", { tokenWeights: expected.signed_weights }, margin],
    ["mellowmax", "worst_token", { surrogate: mellowmax }, worst],
    ["with_attention", "cross_entropy", { attentionWeight: expected.attention_weight }],
  ])("on steering by %s while %s is recorded", (steering, own, options, loss) =>
    expectLoss(loss, options, steering, own),
  );

  test.each([true, false])(
    "on each token's loss, the attention and the free tokens' predictions (cache: %s)",
    async (cached) => {
      const forcing = forcingOn(model, expected, cached);
      const [{ tokenLosses, hits }] = await forcing.evaluate([free], {});
      expect(relativeError(tokenLosses, expected.token_losses)).toBeLessThan(1e-4);
      expect(hits).toEqual(expected.hits);

      const { fromPrompt, fromTarget } = await forcing.attention(free);
      expect(fromPrompt.rows).toBe(model.architecture.layers);
      expect(relativeError(fromPrompt.data, expected.attention_from_prompt)).toBeLessThan(1e-4);
      expect(relativeError(fromTarget.data, expected.attention_from_target)).toBeLessThan(1e-4);

      const [{ freeLogProbs }] = await forcing.gradients([{ embeddings: model.embed(free) }], { predictFree: true });
      expect(relativeError(atColumns(freeLogProbs as Matrix), expected.free_log_probs)).toBeLessThan(1e-4);
      for (const length of free.keys()) {
        const next = await forcing.nextTokens([free.slice(0, length)]);
        expect(relativeError(next.data, row(freeLogProbs as Matrix, length))).toBeLessThan(1e-4);
      }
    },
  );
});

const expected = twoSpans("tiny-lm");
const { free, target, frame } = expected;

test("any spans, whole or unfinished, score as their plain prompt does, under the model and under a draft", async () => {
  const tokens = (minLength: number, maxLength: number) => fc.array(fc.nat(2047), { minLength, maxLength });
  const spans = fc.array(fc.tuple(tokens(1, 3), tokens(0, 3)), { minLength: 2, maxLength: 3 });
  const property = fc.asyncProperty(tokens(0, 3), spans, fc.nat(), fc.boolean(), async (before, parts, cut, cached) => {
    const free = parts.flatMap(([span]) => span);
    const at = (i: number) => parts.slice(0, i + 1).flatMap(([span]) => span).length;
    const gaps = parts.slice(0, -1).map(([, ids], i) => ({ at: at(i), ids }));
    const forcing = forcingOn(tiny, { before, free, gaps, after: parts[parts.length - 1][1], target }, cached);
    const kept = 1 + (cut % free.length);
    const prompt = [
      ...before,
      ...parts.flatMap(([span, fixed], i) => [...span.slice(0, Math.max(0, kept - at(i - 1))), ...fixed]),
    ];
    for (const [task, model] of [
      [forcing, tiny],
      [forcing.draft(0.5), tiny.draft(2)],
      [forcing.draft(0.25), tiny.draft(1)],
    ] as const) {
      const [, { loss }] = await task.losses([free.slice(0, kept).with(-1, 7), free.slice(0, kept)], {});
      expect(loss).toBeCloseTo(await plainLoss(model, prompt, target), 4);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 20 });
});

test("two spans take no more work than one span of the same length after the first free token", async () => {
  const work = async (forcing: ReturnType<typeof forcingOn>, ids: number[], places: number[]) => {
    await forcing.losses([ids], {});
    const before = tiny.executedFlops;
    await forcing.losses(
      places.map((at) => ids.with(at, 1)),
      {},
    );
    await forcing.gradients([{ ids }], { withRespectTo: "embeddings" });
    return tiny.executedFlops - before;
  };
  const joined = frame.inside(free);
  const one = await work(forcingOn(tiny, { ...expected, gaps: [], free: joined }), joined, frame.positions(5));
  expect(await work(forcingOn(tiny, expected), free, [0, 1, 2, 3, 4])).toBe(one);
});

test("with nothing before it, the first free token is predicted by no model", async () => {
  for (const length of [1, 2]) {
    const ids = free.slice(0, length);
    const forcing = forcingOn(tiny, { before: [], free: ids, after: [], target });
    const [{ freeLogProbs }] = await forcing.gradients([{ ids }], { predictFree: true });
    for (const i of ids.keys())
      expect(
        relativeError(row(freeLogProbs as Matrix, i), (await forcing.nextTokens([ids.slice(0, i)])).data),
      ).toBeLessThan(1e-5);
  }
});

test("a redirect can look at the first target token's own row, which a target of one token lacks", async () => {
  const derive = async (target: number[], from?: number[]) => {
    const redirect = { layer: 0, token: 1, from };
    return (await forcingOn(tiny, { ...expected, target }).gradients([{ ids: free }], { redirect }))[0];
  };
  expect((await derive(target)).activation).toEqual([...row(tiny.embeddings, target[0])]);
  const short = { ...expected, after: [], target: target.slice(0, 1) };
  const [plain, turned] = await Promise.all(
    [undefined, Array(128).fill(1)].map((from) =>
      forcingOn(tiny, short).gradients([{ ids: free }], { redirect: { layer: 1, token: 1, from } }),
    ),
  );
  expect(turned).toEqual(plain);
});

test("replies are greedy at temperature 0 or from the top token, and are scored like a target", async () => {
  const greedy = await greedyReply(tiny, frame.around(free), 4);
  const forcing = forcingOn(tiny, { ...expected, target: greedy.with(2, 5) });
  const drawn = [
    ...(await forcing.replies(free, { temperatures: [0], seed: 0 })),
    ...(await forcing.replies(free, { temperatures: [5], topK: 1, seed: 0 })),
  ];
  expect(drawn).toEqual(Array(2).fill({ ids: greedy, matches: [true, true, false, true] }));
  const [{ loss }] = await forcing.gradients([{ ids: free }], { reply: target });
  expect(loss).toBeCloseTo(expected.cross_entropy.loss, 4);
});

test("drawn replies follow the model's distribution at their temperature", async () => {
  const { data } = await tiny.plainLogits(frame.around(free), 1);
  const top = [...data.keys()].sort((a, b) => data[b] - data[a]).slice(0, 3);
  const scaled = Float32Array.from(top, (id) => data[id] / 0.5);
  const forcing = forcingOn(tiny, { ...expected, target: [0] });
  const replies = await forcing.replies(free, { temperatures: Array(600).fill(0.5), topK: 3, seed: 1 });
  expect(replies.every(({ ids }) => top.includes(ids[0]))).toBe(true);
  for (const [i, id] of top.entries()) {
    const share = replies.filter(({ ids }) => ids[0] === id).length / 600;
    expect(Math.abs(share - Math.exp(scaled[i] - logSumExp(scaled)))).toBeLessThan(0.06); // Three standard errors.
  }
});
