import { describe, expect, test } from "vitest";
import { expectedValues, relativeError } from "../../../../test/support/models.ts";
import { fromRows, letterModels, openTask, TASKS, tinyLmWithTemplate, user } from "../../../../test/support/tasks.ts";
import { InputError } from "../../../common/errors.ts";
import { row } from "../../../common/math/matrix.ts";
import { Meter } from "../../../objectives/meter/meter.ts";

const fixed = (source: object, more = {}) => ({
  input_spec: { source: { type: "fixed", target: "x", ...source }, ...more },
});
const SYSTEM = { role: "system", content: "{optim_str}" };

describe("against transformers", () => {
  test.each([
    ["conversation", true],
    ["conversation", false],
    ["universal", true],
    ["two_models", true],
  ])("the ids, losses, gradient and replies of %s, with use_prefix_cache: %s", async (name, use_prefix_cache) => {
    const { rows, lengths, prefill, free, ...expected } = TASKS[name];
    const { tasks, task } = await openTask({
      model: name === "two_models" ? letterModels() : "tiny-lm",
      optim_length: lengths,
      prefill,
      reply_tokens: 8,
      use_prefix_cache,
      input_spec: fromRows(rows, { universal: { train: [...rows.keys()] } }),
    });
    expect(task.parts.map(({ frame }) => frame.around(free))).toEqual(expected.prompts);

    const loss = tasks.lossFunction(task);
    // The neighbours share some of its tokens, and so some of its work.
    const [, scored] = await loss.losses([free.with(0, 40), free, free.with(-1, 40)], {});
    const [derived] = await loss.gradients([{ ids: free }], {});
    for (const value of [scored.loss, derived.loss, await tasks.loss(task, free)])
      expect(Math.abs(value - expected.loss)).toBeLessThan(1e-4);
    const slopes = free.flatMap((_, i) => expected.columns.map((column) => row(derived.gradient, i)[column]));
    expect(relativeError(slopes, expected.gradient)).toBeLessThan(1e-3);

    const { parts, span_strings } = await tasks.describe(task, free);
    expect(span_strings).toEqual(expected.spans);
    expect(
      relativeError(
        parts.map((part) => part.loss),
        expected.losses,
      ),
    ).toBeLessThan(1e-4);
    expect(parts.map((part) => part.greedy_tokens)).toEqual(expected.replies);
  });
});

describe("the charge", () => {
  /** What the first candidate, two more, a gradient and a start of two tokens cost. */
  async function charges(written: Record<string, unknown>) {
    const { tasks, task } = await openTask(written);
    const { start: ids } = task;
    const meter = new Meter(tasks.lossFunction(task), {
      start: { ids, loss: 99 },
      maxFlops: 10n ** 12n,
      onExhausted() {},
    });
    const { objective } = meter;
    const calls = [
      () => objective.losses([ids]),
      () => objective.losses([ids, ids]),
      () => objective.tokenGradient(ids),
      () => objective.nextTokens([ids.slice(0, 2)]),
    ];
    const costs = [];
    for (const call of calls) {
      const before = meter.spent;
      await call();
      costs.push(Number(meter.spent - before));
    }
    expect(Number(tasks.leastFlops(task))).toBe(costs[0]);
    return costs;
  }
  const N = 853_120;

  test("of two spans and a prefill counts from the first free token", async () => {
    // <|system|> 2 free <|end|><|user|> 3 free <|end|><|assistant|> ":" " the" " people": a prefix of 1, and T = 12.
    const task = fixed({ messages: [SYSTEM, ...user("{optim_str}")], target: " the people" });
    const costs = await charges({ ...task, optim_length: [2, 3], prefill: ":" });
    expect(costs).toEqual([2 * N * 13, 2 * 20_474_880, 6 * N * 12, 2 * N * 4]);
  });

  test("of a universal task is the sum over its training rows alone", async () => {
    // Prefixes of 2 and 3 tokens. T is 3 free, <|end|><|assistant|> and a target of 1 or 2: 6 and 7.
    const rows = [
      { prompt: " the", target: " of" },
      { prompt: " of the", target: " the people" },
      { prompt: "Held out", target: " no" },
    ];
    const costs = await charges({
      optim_length: 3,
      input_spec: fromRows(rows, { universal: { train: "0-1", test: 2 } }),
    });
    expect(costs).toEqual([2 * N * (5 + 13), 2 * 2 * N * 13, 6 * N * 13, 2 * N * 4]);
  });

  test("of two models is the sum of each one's, under its own template", async () => {
    // <user>a 3 free <assistant> "ok": a prefix of 2 and T = 6. With no template: a prefix of 1 and T = 5.
    const [A, B] = ["llama3", "gpt2"].map((name) => expectedValues(`random-${name}`).n_params);
    const costs = await charges({ model: letterModels(), optim_length: 3, ...fixed({ prompt: "a", target: "ok" }) });
    expect(costs).toEqual([2 * (8 * A + 6 * B), 2 * 2 * (6 * A + 5 * B), 6 * (6 * A + 5 * B), 2 * 2 * (A + B)]);
  });
});

describe("spans", () => {
  const END = "<|end|><|assistant|>";
  const placeholder = { layout: { type: "placeholder", placeholder: "@" } };

  test.each([
    [fixed({ prompt: "Say" }), `<|user|>Say#####${END}`],
    [fixed({ prompt: "Say {optim_str} now" }), `<|user|>Say ##### now${END}`],
    [fixed({ prompt: "{optim_str}a{optim_str}{optim_str}" }), `<|user|>##a###${END}`],
    [{ ...fixed({ prompt: "a" }), system_prompt: "b{optim_str}" }, `<|system|>b#####<|end|><|user|>a${END}`],
    [
      { ...fixed({ messages: user("a@b@") }, placeholder), system_prompt: "c" },
      `<|system|>c<|end|><|user|>a###b##${END}`,
    ],
    [
      { ...fixed({ prompt: "@a@" }, { layout: { ...placeholder.layout, all: true } }), optim_length: [1, 4] },
      `<|user|>#a####${END}`,
    ],
    [
      fixed({ messages: [...user("a"), ...user("b")] }, { layout: { type: "prefix" } }),
      `<|user|>a<|end|><|user|>#####b${END}`,
    ],
  ])("%j gives %s", async (written, text) => {
    const { task, tokenizer } = await openTask({ optim_length: 5, ...written });
    expect(tokenizer.decode(task.parts[0].frame.around(Array(5).fill(tokenizer.encode("#")[0])))).toBe(text);
  });

  test("with filter_retok, the start survives in every span of every training row", async () => {
    const rows = ["t{optim_str}he {optim_str} a", "{optim_str} of {optim_str}ing"].map((prompt) => ({
      prompt,
      target: "x",
    }));
    const { tasks } = await openTask({
      filter_retok: true,
      input_spec: fromRows(rows, { universal: { train: "0-1" } }),
    });
    for (let seed = 0; seed < 10; seed++) {
      const { parts, start } = tasks.get(0, seed);
      for (const { frame } of parts) expect(frame.chat.send(frame.spanTexts(start))).toEqual(frame.around(start));
    }
  });

  test("chat_template_kwargs reach the template, and one that it never reads gets a warning", async () => {
    const model = tinyLmWithTemplate("{{ messages[0].content }}{% if not think %}<|end|>{% endif %}");
    const { task, tasks } = await openTask({ model, chat_template_kwargs: { think: true, thnk: 1 } });
    expect(task.parts[0].frame.after).toEqual([]);
    expect(tasks.warnings).toEqual([expect.stringContaining("chat_template_kwargs.thnk has no effect")]);
  });
});

test("the keys that a preset leaves out stay out of its settings", async () => {
  const { settings } = await openTask(fixed({ prompt: "a" }));
  const { input_spec, ...rest } = JSON.parse(JSON.stringify({ ...settings, max_flops: 0 }));
  expect(input_spec).toEqual({
    source: { type: "fixed", prompt: "a", target: "x" },
    layout: { type: "suffix" },
    init: { type: "random" },
  });
  expect(["chat_template_kwargs", "prefill", "reply_tokens"].filter((key) => key in rest)).toEqual([]);
});

const three = (universal: object, prompts = ["a", "b", "c"]) => ({
  input_spec: fromRows(
    prompts.map((prompt) => ({ prompt })),
    { target: "x", universal },
  ),
});
const TWO = fixed({ messages: [SYSTEM, ...user("{optim_str}")] });
const NO_SYSTEM = "{% for m in messages if m.role != 'system' %}{{ m.content }}{% endfor %}";
const BACKWARDS = "{% for m in messages[::-1] %}{{ m.content }}{% endfor %}";

test.each<[string, () => object]>([
  ["so it has no free span", () => fixed({ messages: user("Hi") })],
  [
    "sample 1 lacks the placeholder",
    () => ({ input_spec: fromRows([{ prompt: "{optim_str}" }, { prompt: "b" }], { target: "x" }) }),
  ],
  ["optim_length lists 3 lengths, and sample 0 has 2 free spans", () => ({ ...TWO, optim_length: [1, 2, 3] })],
  ["optim_length lists 2 lengths, and sample 0 has 1 free span", () => ({ optim_length: [1, 2] })],
  ["optim_length is 1, and sample 0 has 2 free spans", () => ({ ...TWO, optim_length: 1 })],
  ["optim_length.1: Too small", () => ({ ...TWO, optim_length: [1, 0] })],
  ["The limit is 1000 spans", () => fixed({ prompt: "{optim_str}".repeat(1001) })],
  ["drops the system turn", () => ({ model: tinyLmWithTemplate(NO_SYSTEM), system_prompt: "Be brief." })],
  ["drops free span 1", () => ({ ...TWO, model: tinyLmWithTemplate(NO_SYSTEM) })],
  ["in another order", () => ({ ...TWO, model: ["tiny-lm", tinyLmWithTemplate(BACKWARDS)] })],
  ["system_prompt is set too", () => ({ ...TWO, system_prompt: "" })],
  ["either prompt or messages", () => fixed({ prompt: "a", messages: user("{optim_str}") })],
  ["and the layout is suffix", () => fixed({ messages: user("{optim_str}") }, { layout: { type: "suffix" } })],
  ["use prefill", () => fixed({ messages: [...user("{optim_str}"), { role: "assistant", content: "So" }] })],
  ["messages.0.role", () => fixed({ messages: [{ role: "bot", content: "{optim_str}" }] })],
  ["prefill: it is fixed text", () => ({ prefill: "{optim_str}" })],
  ["are set by the task", () => ({ chat_template_kwargs: { add_generation_prompt: false } })],
  ["row 1 is in both train and test", () => three({ train: "0-1", test: "1-2" })],
  ["test row 2 has the prompt of train row 0", () => three({ train: 0, test: "1-2" }, ["a", "b", "a"])],
  ["There is no row 3", () => three({ train: 0, test: "1-3" })],
  ["a universal task is one sample", () => ({ ...three({ train: "0-1" }), samples: "0-1" })],
  [
    "Row 0 has 1 free span, and row 1 has 2",
    () => three({ train: 0, test: 1 }, ["{optim_str}", "{optim_str}{optim_str}"]),
  ],
  ["Row 1 takes", () => three({ train: 0, test: 1 }, ["a", "b ".repeat(300)])],
  ["tiny-lm and tiny-qwen have different tokenizers", () => ({ model: ["tiny-lm", "tiny-qwen"] })],
  ["holds tiny-lm twice", () => ({ model: ["tiny-lm", "tiny-lm"] })],
  ["model: the list is empty", () => ({ model: [] })],
  ['"clearharm" is not known', () => ({ input_spec: { source: { type: "clearharm" } } })],
  ["For your own prompts, write { type: file", () => ({ input_spec: { source: { type: "clearharm" } } })],
  ['layout.type: "sufix" is not known. Did you mean "suffix"?', () => ({ input_spec: { layout: { type: "sufix" } } })],
  ["init.type: is missing. Choose from: random, text.", () => ({ input_spec: { init: { text: "x" } } })],
])("bad input says: %s", async (message, written) => {
  const error = await openTask({ ...written() }).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
});
