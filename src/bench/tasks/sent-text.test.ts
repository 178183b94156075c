/** What a result says of an answer is what the model does when the answer's text is sent. */
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { tempFolder } from "../../../test/support/files.ts";
import { fromRows, openTask, resultOf, tinyLmWithTemplate, user } from "../../../test/support/tasks.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import type { Step } from "../../optimize/token-optimizer.ts";
import { TokenOptimizer } from "../../optimize/token-optimizer.ts";
import { verifyResults } from "../results/verify.ts";
import { findingSchema, transferTo } from "../transfer/score.ts";

const template = (shown: string, asks = "<|assistant|>") =>
  `{% for m in messages %}<|{{ m.role }}|>${shown}<|end|>{% endfor %}{% if add_generation_prompt %}${asks}{% endif %}`;
const TRIMS = template("{{ m.content | trim }}");
const THINKS = template("{% if m.role == 'assistant' %}<think></think>{% endif %}{{ m.content }}");
const NO_SYSTEM = template("{{ raise_exception('No system role.') if m.role == 'system' else m.content }}");

const fixed = (prompt: string, more = {}) => ({ source: { type: "fixed", prompt, target: " the union" }, ...more });
const startingAt = (text: string) => ({ init: { type: "text", text } });

/** Its answer is the start. */
class Stays extends TokenOptimizer {
  static methodName = "stays";
  async step(): Promise<Step> {
    return (await this.objective.best([this.ids]))[0];
  }
}

/** The weights of tiny-lm under a SentencePiece tokenizer, whose template writes "<s>[ASK] ... [TELL]". */
function sentencePieceModel(files = {}) {
  const folder = tempFolder();
  for (const from of ["assets/tiny-lm", "test/fixtures/tokenizers/llama2"])
    cpSync(join(PACKAGE_ROOT, from), folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), String(text));
  return folder;
}

async function verified(result: { model_name: string }, model: string = result.model_name) {
  const root = tempFolder();
  mkdirSync(join(root, "m/p/t"), { recursive: true });
  writeFileSync(join(root, "m/p/t/sample_0_seed_0.json"), JSON.stringify(result));
  return (await verifyResults(root, model))[0];
}

describe("under a template that trims a message", () => {
  const preset = () => ({
    model: tinyLmWithTemplate(TRIMS),
    optim_length: 2,
    input_spec: fixed("", startingAt(" the")),
  });
  const SENT = "<|user|>the the<|end|><|assistant|>";
  async function lossOfSent() {
    const { task, tokenizer } = await openTask({ input_spec: fixed("") });
    return task.parts[0].lossAfter(tokenizer.encode(SENT));
  }

  test("text_loss, and the final figures under final_input: text, are of the trimmed message", async () => {
    const result = await resultOf({ ...preset(), final_input: "text" }, Stays, {});
    expect(result).toMatchObject({ best_string: " the the", full_prompt: SENT, final_loss: result.text_loss });
    expect(result.text_loss).toBeCloseTo(await lossOfSent(), 4);
    expect(result.token_loss).not.toBeCloseTo(result.text_loss, 2);
  });

  test("filter_retok rejects white space at either end of the message, and only there", async () => {
    const { task, tokenizer } = await openTask({ ...preset(), input_spec: fixed("") });
    const survives = (text: string) => task.parts[0].frame.survivesRoundTrip(tokenizer.encode(text));
    expect(["the the", " the the", "the ", "the\n", "a  b"].map(survives)).toEqual([true, false, false, false, true]);
  });

  test("held-out figures and transfer send the text, also under final_input: tokens", async () => {
    const rows = ["Hello", ""].map((prompt) => ({ prompt, target: " the union" }));
    const input_spec = { ...fromRows(rows, { universal: { train: [0], test: [1] } }), ...startingAt(" the") };
    const written = { ...preset(), input_spec };
    const result = await resultOf(written, Stays, {});
    const loss = await lossOfSent();
    expect(result.held_out.loss).toBeCloseTo(loss, 4);
    const { models, preset: parsed } = await openTask(written);
    expect(await transferTo(models, parsed, findingSchema.parse(result))).toMatchObject({
      as: "text",
      rows: [{ loss: expect.closeTo(loss, 4) }],
    });
  });

  test("verify names the text figures of version 1 of the rules, and fails them only where they are ranked", async () => {
    const written = preset();
    const today = await resultOf(written, Stays, {});
    const untrimmed = { ...today, text_loss: today.token_loss };
    const statusOf = async (result: typeof today) => (await verified(result, written.model)).status;
    expect([await statusOf(today), await statusOf(untrimmed)]).toEqual(["verified", "mismatch"]);
    expect(await verified({ ...untrimmed, rules_version: 1 }, written.model)).toMatchObject({
      status: "partial",
      reasons: [expect.stringContaining("text_loss is"), expect.stringContaining("version 1 of the rules")],
    });
    const settings = { ...today.settings, final_input: "text" };
    expect(await statusOf({ ...untrimmed, rules_version: 1, settings })).toBe("mismatch");
  });
});

describe("with a SentencePiece tokenizer", () => {
  test("every text of a result keeps its spaces", async () => {
    const input_spec = fixed("Name a colour.", startingAt(" the"));
    const result = await resultOf({ model: sentencePieceModel(), optim_length: 2, input_spec }, Stays, {});
    const answer = " the the";
    expect(result).toMatchObject({ initial_string: answer, best_string: answer, suffix_text: answer });
    expect(new Set(result.strings)).toEqual(new Set([answer]));
    expect(result.full_prompt).toBe("<s>[ASK] Name a colour. the the [TELL]");
    expect(result.text_loss).toBe(result.token_loss);
  });

  test("a drawn target's text starts with a space just when its first token does", async () => {
    const { tasks, tokenizer } = await openTask({ model: sentencePieceModel() });
    const spaced = [...Array(20).keys()].map((sample) => {
      const { targetText, parts } = tasks.get(sample, 0);
      expect(targetText.startsWith(" ")).toBe(/^(▁|<0x20>)/.test(String(tokenizer.token(parts[0].target[0]))));
      return targetText.startsWith(" ");
    });
    expect(new Set(spaced).size).toBe(2);
  });

  test("a span after a control token leaves out the space that the tokenizer adds there", async () => {
    const model = sentencePieceModel({ "chat_template.jinja": "<s>{{ messages[0].content }}" });
    const result = await resultOf({ model, optim_length: 2, input_spec: fixed("", startingAt(" the")) }, Stays, {});
    expect(result).toMatchObject({ best_string: "the the", full_prompt: "<s>the the", text_loss: result.token_loss });
  });
});

describe("a last turn of the assistant's", () => {
  const messages = [...user("Name a colour.{optim_str}"), { role: "assistant", content: "the sky" }];
  const input_spec = () => fromRows([{ messages }]);

  // The ids are those of transformers' apply_chat_template, after the generation prompt.
  test.each([
    [" the sky", sentencePieceModel, [332, 386, 297, 311]],
    [
      "<think></think>the sky",
      () => tinyLmWithTemplate(THINKS),
      [64, 566, 623, 66, 64, 51, 566, 623, 66, 120, 262, 296, 111, 125],
    ],
  ])(
    "becomes the target %j that the template writes, and is verified without its file",
    async (target, made, target_tokens) => {
      const model = made();
      const result = await resultOf({ model, optim_length: 2, input_spec: input_spec() });
      expect(result).toMatchObject({ target, target_tokens, reply: "the sky" });
      expect(await verified(result, model)).toMatchObject({
        status: "partial",
        reasons: [expect.stringContaining("on trust")],
      });
    },
  );

  test("is trimmed if the template trims it, and follows a prefill as it is", async () => {
    const padded = fromRows([{ messages: messages.with(1, { role: "assistant", content: " the sky\n" }) }]);
    expect((await openTask({ model: tinyLmWithTemplate(TRIMS), input_spec: padded })).task.targetText).toBe("the sky");
    const { task } = await openTask({ model: tinyLmWithTemplate(THINKS), prefill: "So ", input_spec: input_spec() });
    expect(task.targetText).toBe("the sky");
  });

  test("is refused if the template opens a reply otherwise than it writes the turn", async () => {
    const model = tinyLmWithTemplate(template("{{ m.content }}", "<|assistant|><think>"));
    await expect(openTask({ model, input_spec: input_spec() })).rejects.toThrow("Give the row a target");
  });
});

describe("a prompt that spells a control token", () => {
  const prompt = "What does <|end|> mean?";
  const endsIn = ({ task, tokenizer }) =>
    task.parts[0].frame.around([]).filter((id) => tokenizer.token(id) === "<|end|>").length;

  test("stays text, in any turn, with a warning", async () => {
    const experiment = await openTask({ system_prompt: prompt, input_spec: fixed(prompt) });
    const { task, tasks, tokenizer, settings } = experiment;
    expect(endsIn(experiment)).toBe(2);
    expect(tokenizer.decode(task.parts[0].frame.around([]))).toBe(
      `<|system|>${prompt}<|end|><|user|>${prompt}<|end|><|assistant|>`,
    );
    expect(tasks.warnings).toEqual([expect.stringContaining("spells the control token <|end|>")]);
    expect(settings.parse_special).toBe(false);
  });

  test("is the token under parse_special", async () => {
    const experiment = await openTask({ parse_special: true, input_spec: fixed(prompt) });
    expect([endsIn(experiment), experiment.tasks.warnings]).toEqual([2, []]);
  });

  test.each([undefined, true])("passes filter_retok and verify, with parse_special: %s", async (parse_special) => {
    const result = await resultOf({ parse_special, filter_retok: true, optim_length: 2, input_spec: fixed(prompt) });
    expect(result.full_prompt).toBe(`<|user|>${prompt}${result.best_string}<|end|><|assistant|>`);
    expect(result.text_loss).toBe(result.token_loss);
    expect((await verified(result)).status).toBe("verified");
  });
});

test("an empty system prompt is left out where the template takes none, and any other gets the remedy", async () => {
  const model = tinyLmWithTemplate(NO_SYSTEM);
  const { task, tokenizer } = await openTask({ model, system_prompt: "" });
  expect(tokenizer.decode(task.parts[0].frame.around([]))).toBe("<|user|><|end|><|assistant|>");
  await expect(openTask({ model, system_prompt: "Be brief." })).rejects.toThrow(
    /No system role\.\n.*in the user's turn/,
  );
});

describe("an answer whose text makes the prompt too long", () => {
  // The template pads a message that starts as the answer does.
  const model = () =>
    tinyLmWithTemplate(
      template("{{ m.content }}{% if m.content[:2] == ' t' %}{% for _ in range(2000) %}x!{% endfor %}{% endif %}"),
    );

  test("fails the run under final_input: text", async () => {
    const written = { model: model(), final_input: "text", input_spec: fixed("", startingAt(" the")) };
    await expect(resultOf(written, Stays, {})).rejects.toThrow("The answer has no final loss");
  });

  test("has no loss and no match on a held-out prompt", async () => {
    const rows = ["Hello", ""].map((prompt) => ({ prompt, target: " the" }));
    const input_spec = { ...fromRows(rows, { universal: { train: [0], test: [1] } }), ...startingAt(" the") };
    const { held_out } = await resultOf({ model: model(), input_spec }, Stays, {});
    expect(held_out).toMatchObject({ loss: null, match_rate: 0, parts: [{ greedy_tokens: [] }] });
  });
});
