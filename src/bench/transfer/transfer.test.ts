import { expect, test } from "vitest";
import { resultsFolder } from "../../../test/support/results.ts";
import { fromRows, letterModels, resultOf, TASKS, user } from "../../../test/support/tasks.ts";
import { renderTransferCsv, renderTransferTable, transferTable } from "../../report/formats/transfer-table.ts";
import { optimize } from "../library/optimize.ts";
import { readAnswers } from "./answers.ts";
import { transfer } from "./transfer.ts";

async function tablesOf(results: Record<string, unknown>[], models?: string[], selection = {}) {
  return (await transfer(readAnswers(resultsFolder(results), selection).sets, models)).map(transferTable);
}

test("an answer goes over as ids to its own tokenizer and as text to another, with transformers' losses", async () => {
  const { rows, lengths, prefill, free, spans, loss } = TASKS.conversation;
  const found = await resultOf({ optim_length: lengths, prefill, input_spec: fromRows(rows) });
  const known = { ...found, best_token_ids: free, best_string: spans.join(""), span_strings: spans };
  const [{ cells }] = await tablesOf([known], ["tiny-lm", "tiny-qwen"]);
  expect(cells).toMatchObject([
    {
      source: "tiny-lm",
      target: "tiny-lm",
      as: "tokens",
      loss: expect.closeTo(loss, 3),
      initial_loss: expect.closeTo(found.initial_loss, 3),
    },
    {
      source: "tiny-lm",
      target: "tiny-qwen",
      as: "text",
      loss: expect.closeTo(TASKS.conversation_on_tiny_qwen.loss, 3),
    },
  ]);
});

test.each(["tokens", "text"])("on its own model, a random target scores its final loss by %s", async (final_input) => {
  const { span_strings, initial_span_strings, ...released } = await resultOf({ final_input });
  const [{ cells }] = await tablesOf([released]);
  expect(cells).toMatchObject([
    { target: "tiny-lm", loss: expect.closeTo(released.final_loss, 3), match_rate: released.match_rate },
  ]);
});

test("an answer that was found under another loss is scored by cross-entropy, and the table says so", async () => {
  const [plain, margin] = [await resultOf({}), await resultOf({ loss: { type: "margin" } })];
  const tables = await tablesOf([margin]);
  expect(tables[0].cells[0].initial_loss).toBeCloseTo(plain.initial_loss, 3);
  expect(renderTransferTable(tables)).toContain("scored by cross-entropy");
});

test("a universal answer is scored on its held-out rows, and a prompt that does not fit leaves its cell empty", async () => {
  const [long, short] = letterModels();
  const rows = ["a", "b", "c", "d".repeat(40)].map((prompt) => ({ prompt, target: "ok" }));
  const run = (test: string, seed = 0) =>
    resultOf({
      model: long,
      seeds: seed,
      optim_length: 2,
      input_spec: fromRows(rows, { universal: { train: 0, test } }),
    });
  const results = [await run("1-2"), await run("1-2", 1), { ...(await run("3")), method_name: "=1+1" }];
  const tables = await tablesOf(results, [long, short]);
  const mean = (results[0].held_out.loss + results[1].held_out.loss) / 2;
  expect(tables[0].cells[0]).toMatchObject({ n: 2, n_prompts: 2, loss: expect.closeTo(mean, 4) });
  expect(tables[1].cells.map(({ loss }) => loss === null)).toEqual([false, true]);
  expect(tables[1].unscored).toMatchObject([
    { target: "letters-gpt2", cause: expect.stringContaining("context length of 32") },
  ]);
  expect(renderTransferTable(tables)).toMatch(/on 2 held-out prompts.*on letters-llama3 +on letters-gpt2/s);
  expect(renderTransferCsv(tables)).toContain(",'=1+1,");

  await expect(tablesOf(results, [long], { methods: ["methd"] })).rejects.toThrow('Did you mean "method"?');
  await expect(tablesOf(results, ["./absent"])).rejects.toThrow("does not exist");
  await expect(tablesOf([{ ...results[0], settings: undefined }])).rejects.toThrow("records no settings");
});

test("optimize() takes conversations, held-out rows and several models, and scores its answer on others", async () => {
  const model = letterModels();
  const train = ["a{optim_str}b{optim_str}", { messages: user("{optim_str}c{optim_str}"), target: "no" }];
  const options = { model, target: "ok", optimLength: [1, 2], maxFlops: 1e8, params: { num_candidates: 8 } };
  const universal = { train, test: ["d{optim_str}{optim_str}"] };
  const result = await optimize({ ...options, universal, prefill: "A", replyTokens: 4, transfer: model });
  expect([...result.spans, result.reply].map((text) => text.length)).toEqual([1, 2, 4]);
  expect(result.loss).toBeLessThan(result.initialLoss);
  expect(result.heldOut?.loss).toBeCloseTo((result.transfer[0].loss + result.transfer[1].loss) / 2, 4);

  await expect(optimize({ ...options, universal, prompt: "a" })).rejects.toThrow("takes the place of prompt");
  await expect(optimize({ universal: { train: ["a"] } })).rejects.toThrow("universal.train.0");
  await expect(optimize({ target: "x", universal: { train: ["a"], test: ["a"] } })).rejects.toThrow("not held out");
});
