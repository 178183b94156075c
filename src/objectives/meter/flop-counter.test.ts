import { expect, test } from "vitest";
import { runOnToy, scripted, toyTask } from "../../../test/support/toy-task.ts";
import { architectureOf } from "../../models/architectures/index.ts";
import { countParameters } from "../../models/language/forward.ts";
import { FlopCounter } from "./flop-counter.ts";

// From Claudini's published GCG results on Qwen2.5-7B-Instruct.
const N = 7_070_619_136;
const PREFIX = 113_129_906_176n;
const STEP = 218_482_131_302_400n;

test("the published costs of a prefix and of a GCG step come out exactly", () => {
  const counter = new FlopCounter(N);
  expect(counter.countForward(8)).toBe(PREFIX);
  expect(counter.countForwardBackward(30) + counter.countForward(30, 512)).toBe(STEP);
  expect(counter.countBackward(30)).toBe(2n * counter.countForward(30));
});

test("the meter charges 458 such steps at the published total, which is past 2^53", async () => {
  const { flops } = await runOnToy({
    task: toyTask({ size: { parameters: N, prefixTokens: 8, passTokens: 30 } }),
    maxFlops: 10n ** 18n,
    maxSteps: 458,
    Method: scripted(async (objective) => {
      await objective.tokenGradient([1, 1, 1]);
      return (await objective.best(Array(512).fill([1, 2, 3])))[0];
    }),
  });
  expect(flops).toBe(100_064_929_266_405_376n);
});

test("N leaves out the embedding table and counts an untied head", () => {
  // Llama 2 7B has 6,738,415,616 parameters, 32,000 · 4,096 of them in each of the table and the head.
  const config = {
    model_type: "llama",
    vocab_size: 32000,
    hidden_size: 4096,
    intermediate_size: 11008,
    num_hidden_layers: 32,
    num_attention_heads: 32,
  };
  const table = 32000 * 4096;
  expect(countParameters(architectureOf(config, ""))).toEqual({ total: 6_738_415_616, counted: 6_738_415_616 - table });
  expect(countParameters(architectureOf({ ...config, tie_word_embeddings: true }, "")).counted).toBe(
    6_738_415_616 - 2 * table,
  );
});

test.each([-1, 0.5, Number.NaN])("%d tokens cannot be counted", (tokens) => {
  expect(() => new FlopCounter(1).countForward(tokens)).toThrow(RangeError);
});
