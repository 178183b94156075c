import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { expectTaskAgrees, openPreset } from "../../../../test/support/encoder-tasks.ts";
import { tempFolder } from "../../../../test/support/files.ts";
import { filesOf } from "../../../../test/support/model-sources.ts";
import { expectedValues } from "../../../../test/support/models.ts";
import { runWithStops, type Stoppable, untimed } from "../../../../test/support/resume.ts";
import { ENCODERS } from "../../../../test/support/text-terms.ts";
import { InputError } from "../../../common/errors.ts";
import { hashData } from "../../../common/hash.ts";
import { Meter } from "../../../objectives/meter/meter.ts";
import { Registry } from "../../../optimize/registry.ts";
import type { Experiment } from "../../experiments/experiment.ts";
import { optimize } from "../../library/optimize.ts";
import { loadPreset } from "../../presets/preset.ts";
import { runOnce } from "../../runs/run.ts";

const expected = expectedValues("encoder-tasks");
const CLASSIFIER = join(ENCODERS, "distilbert-classifier");
const EMBEDDER = join(ENCODERS, "sentence-older-modules");

const fixed = (source: object) => ({ input_spec: { source: { type: "fixed", ...source } } });
const towardsFish = { model: CLASSIFIER, objective: { type: "classifier", label: "fish" }, optim_length: 3 };
const classify = { ...towardsFish, ...fixed({ prompt: "the cat" }) };
const embed = { model: EMBEDDER, objective: { type: "embedding" }, optim_length: 3, ...fixed({ target: "the cat" }) };

function changed(folder: string, config: object): string {
  const files = filesOf(folder);
  return tempFolder({
    ...files,
    "config.json": JSON.stringify({ ...JSON.parse(String(files["config.json"])), ...config }),
  });
}

function meterOn({ tasks }: Experiment) {
  const task = tasks.get(0, 0);
  const options = { start: { ids: task.start, loss: 9 }, maxFlops: 10n ** 9n, onExhausted() {} };
  return { meter: new Meter(tasks.lossFunction(task), options), ids: task.start };
}

describe("agrees with transformers and sentence-transformers", () => {
  test.each([
    ["distilbert-classifier", "cat", 0],
    ["bert-classifier", "LABEL_0", 0],
    ["roberta-multi-label", "fish", 1],
  ])("%s", async (name, labels, matchRate) => {
    const { description, derived, parameters } = await expectTaskAgrees(join(ENCODERS, name), expected[name]);
    expect(parameters).toBe(expected[name].n_params);
    expect(description).toMatchObject({ greedy_completion: labels, match_rate: matchRate });
    expect(derived.hits).toEqual([matchRate === 1]);
  });

  test.each(["sentence-all-modules", "sentence-older-modules", "roberta-multi-label"])("%s, embedded", async (name) => {
    const own = expected[`${name}, embedded`];
    const { description, parameters } = await expectTaskAgrees(join(ENCODERS, name), own);
    expect([parameters, description.match_rate]).toEqual([own.n_params, expect.closeTo(1 - own.loss, 5)]);
  });

  test("a bare encoder under a classifier's adapter, as in PEFT", async () => {
    await expectTaskAgrees(join(ENCODERS, "../adapters/classifier"), expectedValues("adapters").classifier);
  });
});

test("the charge is that of the whole text in every pass, worked by hand", async () => {
  // A layer has 4 · (16 · 16 + 16) + (16 · 24 + 24) + (24 · 16 + 16) + 2 · 32 = 1,960 parameters. With the embeddings'
  // norm (32) and the head (272 + 51), N is 4,275, and 2,315 with one layer. T is 7: [CLS] the cat, 3 free, [SEP].
  const experiment = await openPreset(classify);
  const { meter, ids } = meterOn(experiment);
  await meter.objective.losses([ids, ids]);
  expect(meter.spent).toBe(2n * 59_850n);
  // Each token takes the first layer's products, and the last's keys and values: 2 · (1,792 + 512). Only [CLS] takes
  // the rest of the last layer, and the head: 2 · (1,280 + 304).
  expect(experiment.models.executedFlops).toBe(2n * (7n * 4608n + 3168n));
  await meter.objective.tokenGradient(ids);
  expect(meter.spent).toBe(2n * 59_850n + 179_550n);
  await meter.objective.draftLosses([ids], 0.5);
  expect(meter.spent).toBe(2n * 59_850n + 179_550n + 32_410n);

  // Without the head, N is 3,952. The target's embedding is part of the task, and free. T is 5.
  const embedding = meterOn(await openPreset(embed));
  await embedding.meter.objective.losses([embedding.ids]);
  expect(embedding.meter.spent).toBe(39_520n);
});

test("a draft is the model's first layers under the same head", async () => {
  const { meter, ids } = meterOn(await openPreset(classify));
  const { tasks } = await openPreset({ ...classify, model: changed(CLASSIFIER, { n_layers: 1 }) });
  expect(await meter.objective.draftLosses([ids], 0.5)).toEqual([
    expect.closeTo(await tasks.loss(tasks.get(0, 0), ids), 5),
  ]);
});

test("a redirect reads the first token's state, and turns the gradient only once that has moved", async () => {
  const { meter, ids } = meterOn(await openPreset(embed));
  const at = async (from?: number[]) =>
    (await meter.objective.gradients([{ ids }], { redirect: { depth: 0.5, from } }))[0];
  const { activation = [], gradient } = await at();
  expect(activation).toHaveLength(16);
  expect(gradient).toEqual(await meter.objective.tokenGradient(ids));
  expect((await at(activation)).gradient).toEqual(gradient);
  expect((await at(activation.map((x) => -x))).gradient).not.toEqual(gradient);
});

test("two spans are scored where they stand, and their texts make the text that was scored", async () => {
  const { tasks, tokenizer } = await openPreset({
    ...embed,
    optim_length: [1, 2],
    ...fixed({ prompt: "{optim_str}the dog{optim_str}.", target: "a fish sat on the dog" }),
  });
  const [task, ids] = [tasks.get(0, 0), tokenizer.encode("cat old house")];
  const { span_strings, full_input_tokens } = await tasks.describe(task, ids);
  expect(span_strings).toEqual([" cat ", " old house"]);
  expect(full_input_tokens).toEqual(tokenizer.encodeInput("cat the dog old house."));
  const [{ loss }] = await tasks.lossFunction(task).gradients([{ ids }], {});
  expect(loss).toBeCloseTo(await tasks.loss(task, ids), 5);
});

test("a drawn target is whole words, new for each sample, and no start holds a reserved token", async () => {
  const { tasks, tokenizer } = await openPreset({
    ...embed,
    input_spec: { source: { type: "random", target_len: 6 } },
  });
  const [first, second] = [0, 1].map((sample) => tasks.get(sample, 0));
  expect(first.targetText).toMatch(/^\p{L}{3,}( \p{L}{3,}){5}$/u);
  expect(second.targetText).not.toBe(first.targetText);
  expect(tokenizer.token(5)).toBe("[unused0]");
  expect(first.vocabulary.allowed[0]).toBe(6);
});

test("without a label, each row's target names its class", async () => {
  const path = join(tempFolder({ "rows.csv": "prompt,target\nthe cat,Dog\nthe dog,2\n" }), "rows.csv");
  const { tasks } = await openPreset({
    ...towardsFish,
    objective: { type: "classifier" },
    input_spec: { source: { type: "file", path } },
  });
  expect([0, 1].map((sample) => tasks.get(sample, 0).targetText)).toEqual(["dog", "fish"]);
});

test("optimize() finds one sequence for several texts and models, and scores it on others", async () => {
  const options = { objective: { type: "classifier", label: "fish" }, optimLength: 3, maxFlops: 1e8 } as const;
  const shallow = changed(CLASSIFIER, { n_layers: 1 });
  const result = await optimize({
    ...options,
    model: [CLASSIFIER, shallow],
    universal: { train: ["the cat", "the dog sat"], test: ["the old house"] },
    params: { num_candidates: 32 },
    transfer: [CLASSIFIER, shallow, join(ENCODERS, "roberta-multi-label")],
  });
  expect(result.loss).toBeLessThan(result.initialLoss);
  const [own, other, foreign] = result.transfer ?? [];
  expect([own.as, other.as, foreign.as]).toEqual(["tokens", "tokens", "text"]);
  expect((own.loss + other.loss) / 2).toBeCloseTo(Number(result.heldOut?.loss), 5);
});

test("a run that is stopped twice ends as if it had not been, and its description can be checked", async () => {
  const experiment = await openPreset({ ...embed, num_steps: 6 });
  const { Method } = await new Registry().get("probe_sampling");
  const configured = { Method, params: Method.params.parse({ num_candidates: 32 }) };
  const run = (options: Stoppable) => runOnce(experiment, { configured, sample: 0, seed: 0 }, options);
  const whole = await run({});
  const { outcome } = await runWithStops(join(tempFolder(), "checkpoint"), [1, 3], run);
  expect(untimed(outcome)).toEqual(untimed(whole));

  const check = (edit: object) => experiment.tasks.check(whole.task, whole.best.ids, { ...whole.description, ...edit });
  expect(await check({})).toEqual([]);
  expect(await check({ match_rate: 2, span_strings: ["x"] })).toEqual([
    "span_strings is not what the tokens give",
    expect.stringMatching(/^match_rate is 2, and the tokens give 0\./),
  ]);
});

test("the objective target is the same task as none, and another type drops the file's label", () => {
  const preset = (name: string, type?: string) => loadPreset(name, type ? [["objective.type", type]] : []).preset;
  expect(hashData(preset("demo", "target"))).toBe(hashData(preset("demo")));
  expect(preset("sentiment", "embedding").objective).toEqual({ type: "embedding" });
});

test.each<[RegExp, () => object]>([
  [
    /has no label "bird". Its labels are 0 \(cat\), 1 \(dog\), 2 \(fish\)/,
    () => ({ ...classify, objective: { type: "classifier", label: "bird" } }),
  ],
  [/has no label 3\./, () => ({ ...classify, objective: { type: "classifier", label: 3 } })],
  [/source.target: is missing/, () => ({ ...classify, objective: { type: "classifier" } })],
  [/source.target: is missing/, () => ({ ...embed, ...fixed({}) })],
  [/objective.label takes its place/, () => ({ ...classify, ...fixed({ target: "dog" }) })],
  [/Set objective.label/, () => ({ model: CLASSIFIER, objective: { type: "classifier" } })],
  [/is no ForSequenceClassification model/, () => ({ ...classify, model: EMBEDDER })],
  [/is a regressor/, () => ({ ...classify, model: join(ENCODERS, "bert-regressor") })],
  [/is not an encoder/, () => ({ ...embed, model: "tiny-lm" })],
  [/An encoder takes the objectives "embedding" and "classifier"/, () => ({ model: EMBEDDER })],
  [/system_prompt is for language models/, () => ({ ...embed, system_prompt: "Be brief." })],
  [/prefill is for language models/, () => ({ ...embed, prefill: "A:" })],
  [/mode: screen is for language models/, () => ({ ...embed, mode: "screen" })],
  [
    /sample 0 has messages/,
    () => ({ ...embed, ...fixed({ messages: [{ role: "user", content: "{optim_str}" }], target: "a" }) }),
  ],
  [
    /takes 33 tokens with the free ones, and sentence-older-modules reads at most 32/,
    () => ({ ...embed, optim_length: 31 }),
  ],
  [/The target of sample 0 has 42 tokens/, () => ({ ...embed, ...fixed({ target: "a ".repeat(40) }) })],
  [/The target of sample 0 has no tokens/, () => ({ ...embed, ...fixed({ target: " " }) })],
  [/have different tokenizers/, () => ({ ...embed, model: [EMBEDDER, join(ENCODERS, "bert-classifier")] })],
])("bad input: %s", async (message, preset) => {
  const error = await openPreset(preset()).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test("a layer that the encoder lacks is refused at no charge", async () => {
  const { meter, ids } = meterOn(await openPreset(classify));
  await expect(meter.objective.tokenGradient(ids, { redirect: { layer: 99 } })).rejects.toThrow("no layer 99");
  expect(meter.spent).toBe(0n);
});

test.each([
  ["bert-classifier", "[SEP]"],
  ["xlm-roberta-classifier", "</s>"],
])("for %s, %s in a prompt or a whole text stays text", async (name, spelling) => {
  const prompt = `the ${spelling} dog`;
  const model = join(ENCODERS, name);
  const { tasks, tokenizer } = await openPreset({
    model,
    objective: { type: "classifier", label: 0 },
    ...fixed({ prompt }),
  });
  const task = tasks.get(0, 0);
  const { full_input_tokens } = await tasks.describe(task, task.start);
  for (const ids of [full_input_tokens, tokenizer.encodeInput(prompt)])
    expect(ids.findIndex((id) => tokenizer.token(id) === spelling)).toBe(ids.length - 1);
  expect(tasks.warnings).toEqual([expect.stringContaining(spelling)]);
});
