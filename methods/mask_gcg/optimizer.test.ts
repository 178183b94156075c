import { type Matrix, matrix, row } from "tokenbench";
import { expect, test } from "vitest";
import { slopesOf, watchMethod } from "../../test/support/watch-method.ts";
import { guide, importance } from "./importance.ts";
import { MaskGCGOptimizer } from "./optimizer.ts";
import { notePlateau } from "./plateau.ts";

const near = (values: number[], digits = 3) => values.map((value) => expect.closeTo(value, digits));
const logit = (share: number) => Math.log(share / (1 - share));

/** The logits of each step's mask at a temperature of 1. The tokens stay 9, and their slopes are 1, -1 and -0.05. */
async function logits(settings: object, steps: number) {
  const seen: number[][] = [];
  const gradient = matrix(3, 10, Float32Array.from([1, -1, -0.05].flatMap((slope) => slopesOf({ 9: slope }))));
  const paid = matrix(1, 3, Float32Array.of(1, 2, 3));
  await watchMethod(MaskGCGOptimizer, {
    settings: { tau_max: 0, tau_min: 1, attention_init: false, attention_guidance: false, ...settings },
    steps,
    loss: (ids) => ids.filter((id) => id !== 9).length,
    task: {
      features: ["gradients", "attention"],
      attention: async () => ({ fromPrompt: matrix(1, 3), fromTarget: paid }),
      async gradients([point]) {
        seen.push(
          [0, 1, 2].map((position) => logit(row((point as { embeddings: Matrix }).embeddings, position)[0] / 9)),
        );
        return [{ loss: 0, plain: 0, tokenLosses: [], hits: [], gradient }];
      },
    },
  });
  return seen;
}

test("the mask scales the tokens, and falls where the loss or the penalty gains by it", async () => {
  // Adam's first step is the rate itself. The penalty adds 0.3 / 3 to each slope, which turns the last.
  expect(await logits({}, 2)).toEqual([near([0, 0, 0]), near([-0.05, 0.05, -0.05])]);
  expect((await logits({ lambda_reg: 0 }, 2))[1]).toEqual(near([-0.05, 0.05, 0.05]));
});

test("the logits start as four times attention's standard scores, over the first temperature", async () => {
  expect(await logits({ attention_init: true, tau_max: 3 }, 1)).toEqual([near([-1, 0, 1], 0.7)]);
});

test("importance weighs the last three layers, and guidance moves the mask towards it", () => {
  // The weighted sums are 0.2, 0.3 and 0.5.
  const attention = matrix(4, 3, Float32Array.of(9, 9, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1));
  expect(importance(attention)).toEqual(near([1 / 30, 1 / 3, 28 / 30]));
  // The gaps are ±0.5, so the rate is 0.1 · 1.5.
  const moved = new Float32Array(2);
  guide(moved, [0, 1], 0.1);
  expect([...moved]).toEqual(near([-0.075, 0.075]));
});

test("the rate falls after six steps with no gain of 0.1", () => {
  const plateau = { lr: 1, best: Infinity, stalled: 0 };
  const rates = [5, 4.95, 5, 5, 5, 5, 5, 4].map((loss) => {
    notePlateau(plateau, loss);
    return plateau.lr;
  });
  expect(rates).toEqual([1, 1, 1, 1, 1, 1, 0.8, 0.8]);
});
