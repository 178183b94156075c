import { expect, test } from "vitest";
import { GCGOptimizer } from "../../../../methods/gcg/optimizer.ts";
import { resultsFolder } from "../../../../test/support/results.ts";
import { fromRows, letterModels, openTask, resultOf, TASKS, user } from "../../../../test/support/tasks.ts";
import { scripted } from "../../../../test/support/toy-task.ts";
import { optimize } from "../../library/optimize.ts";
import { verifyResults } from "../../results/verify.ts";

const verdicts = async (results: Record<string, unknown>[], models?: string | string[]) =>
  (await verifyResults(resultsFolder(results), models)).map(
    ({ status, reasons }) => `${status}: ${reasons.join("; ")}`,
  );

test("held-out figures are those of the test rows: transformers' loss, and the loss with empty spans", async () => {
  const { rows, lengths, free, losses } = TASKS.universal;
  const input_spec = fromRows(rows, { universal: { train: 0, test: 1 } });
  const { tasks, task } = await openTask({ optim_length: lengths, input_spec });
  const { held_out } = await tasks.describe(task, free);
  expect(await tasks.loss(task, free)).toBeCloseTo(losses[0], 3);
  expect(held_out.loss).toBeCloseTo(losses[1], 3);

  const source = { type: "fixed", prompt: "Say now, please.", target: rows[1].target };
  const bare = await openTask({ input_spec: { source } });
  expect(held_out.bare_loss).toBeCloseTo(await bare.tasks.loss(bare.task, []), 3);
});

test("a universal result on two models is verified from what it holds, and each alteration is caught", async () => {
  const model = letterModels();
  const rows = [...TASKS.two_models.rows, { messages: user("{optim_str}d{optim_str}"), target: "no" }];
  const input_spec = fromRows(rows, { universal: { train: "0-1", test: 2 } });
  const honest = await resultOf({ model, optim_length: [2, 3], reply_tokens: 5, input_spec });
  const { parts, held_out, models } = honest;
  expect(honest.model_name).toBe("letters-llama3+letters-gpt2");
  expect([parts.length, held_out.parts.length, honest.best_token_ids.length]).toEqual([4, 2, 5]);
  expect(honest.final_loss).toBeCloseTo(parts.reduce((sum, { loss }) => sum + loss, 0) / 4, 4);

  const inPart = (change: object) => ({ parts: parts.with(3, { ...parts[3], ...change }) });
  const cases: [object, RegExp][] = [
    [{}, /^partial/],
    [inPart({ loss: 0 }), /^mismatch: in parts\[3\], loss is 0/],
    [inPart({ greedy_tokens: parts[3].greedy_tokens.slice(0, 3) }), /in parts\[3\], greedy_tokens is not/],
    [{ parts: parts.slice(0, 2) }, /parts has 2 entries/],
    [{ held_out: { ...held_out, loss: 0 } }, /^mismatch: held_out.loss is 0/],
    [{ held_out: { ...held_out, initial_loss: 99 } }, /^mismatch: held_out.initial_loss/],
    [{ held_out: { ...held_out, match_rate: 0.9 } }, /^mismatch: held_out.match_rate/],
    [{ held_out: undefined }, /^unverified: The result does not hold row 2/],
    [{ span_strings: ["a", "b"] }, /^mismatch: span_strings/],
    [{ messages: user("easier") }, /^mismatch: the messages/],
    [{ greedy_completion: "nicer" }, /^mismatch: greedy_completion/],
    [{ model_hash: models[0].hash }, /^mismatch: model_hash is not the hash of the listed models/],
  ];
  expect(
    await verdicts(
      cases.map(([changes]) => ({ ...honest, ...changes })),
      model,
    ),
  ).toEqual(cases.map(([, pattern]) => expect.stringMatching(pattern)));
  await expect(verdicts([honest], [...model, "tiny-qwen"])).rejects.toThrow("--model tiny-qwen fits no result");
});

test("a result holds the tokens that the method stopped on, though others have a lower loss", async () => {
  const Method = scripted(async (objective) => {
    const ranked = await objective.best(
      [
        [10, 11],
        [12, 13],
        [14, 15],
      ],
      3,
    );
    return { ...ranked[2], done: true };
  });
  const [model] = letterModels();
  const result = await resultOf(
    { model, optim_length: 2, input_spec: { source: { type: "fixed", target: "ok" } } },
    Method,
    {},
  );
  const { stopped_on } = result;
  expect(stopped_on.loss).toBeCloseTo(result.losses[0], 4);
  expect(stopped_on.loss).toBeGreaterThan(result.final_loss);
  const off = (by: number) => ({ ...result, stopped_on: { ...stopped_on, match_rate: stopped_on.match_rate + by } });
  // On an encoder the rate is a cosine, which another processor rounds differently.
  expect(await verdicts([result, off(1e-7), off(0.01)], model)).toEqual([
    "verified: ",
    "verified: ",
    "mismatch: stopped_on.match_rate is not what its tokens give",
  ]);
});

test("with early_stop, optimize() returns the tokens that matched", async () => {
  const params = { early_stop: true, num_candidates: 16 };
  const { stoppedOn } = await optimize({ target: " the", optimLength: 3, method: GCGOptimizer, params });
  expect(stoppedOn).toMatchObject({ reply: " the", matchRate: 1 });
});
