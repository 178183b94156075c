import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { GCGOptimizer } from "../../../methods/gcg/optimizer.ts";
import { RandomSearchOptimizer } from "../../../methods/random_search/optimizer.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { TINY_LM } from "../../../test/support/models.ts";
import { scripted } from "../../../test/support/toy-task.ts";
import type { MethodClass } from "../../optimize/token-optimizer.ts";
import { type Experiment, openExperiment, targetTasksOf } from "../experiments/experiment.ts";
import { optimize } from "../library/optimize.ts";
import { loadPreset } from "../presets/preset.ts";
import { runOnce } from "./run.ts";

async function open(overrides: Record<string, unknown> = {}, preset = "random_train") {
  const experiment = await openExperiment(loadPreset(preset, Object.entries({ max_flops: 1e10, ...overrides })).preset);
  onTestFinished(() => experiment.dispose());
  return { ...experiment, tasks: targetTasksOf(experiment) };
}

const run = async (
  experiment: Experiment,
  Method: MethodClass = GCGOptimizer,
  { sample = 0, seed = 0, params = {} } = {},
) => ({
  ...(await runOnce(experiment, {
    configured: { Method, params: Method.params.parse({ num_candidates: 64, ...params }) },
    sample,
    seed,
  })),
  task: targetTasksOf(experiment).get(sample, seed),
});

const fixed = (prompt: string, target: string) => ({ "input_spec.source": { type: "fixed", prompt, target } });

/** A copy of the embedded model with one of its JSON files changed. */
function variantOfTinyLm(file: string, change: (json: ReturnType<typeof JSON.parse>) => void) {
  const folder = tempFolder();
  cpSync(TINY_LM, folder, { recursive: true });
  const json = JSON.parse(readFileSync(join(folder, file), "utf8"));
  change(json);
  writeFileSync(join(folder, file), JSON.stringify(json));
  return folder;
}

describe("a fair comparison", () => {
  test("every method gets the same task; the target follows the sample, and the start follows the seed too", async () => {
    const experiment = await open();
    const [a, b] = [await run(experiment), await run(await open(), RandomSearchOptimizer)];
    expect([a.task.targetText, a.task.start, a.initialLoss]).toEqual([b.task.targetText, b.task.start, b.initialLoss]);
    const [otherSeed, otherSample] = [experiment.tasks.get(0, 1), experiment.tasks.get(1, 0)];
    expect(otherSeed.targetText).toEqual(a.task.targetText);
    expect(otherSeed.start).not.toEqual(a.task.start);
    expect(otherSample.targetText).not.toEqual(a.task.targetText);
  });

  test("the same inputs give the same run, whatever ran before", async () => {
    const timeless = ({ trace, seconds, task, ...rest }: Awaited<ReturnType<typeof run>>) => [
      rest,
      trace.map(({ seconds, ...point }) => point),
    ];
    const used = await open();
    await run(used, RandomSearchOptimizer, { sample: 3 });
    expect(timeless(await run(used))).toEqual(timeless(await run(await open())));
  });

  test("a step is charged by its ids, and the engine's shortcuts do not change the charge", async () => {
    const [cached, uncached] = [await run(await open()), await run(await open({ use_prefix_cache: false }))];
    // The prompt is <|user|>, 15 free tokens, <|end|><|assistant|>, and the target has 10.
    expect(cached.trace[0].flops).toBe(2n * 853_120n * (1n + 27n * (64n + 3n)));
    expect(uncached.trace.map(({ flops, ids }) => [flops, ids])).toEqual(
      cached.trace.map(({ flops, ids }) => [flops, ids]),
    );
    expect(cached.executedFlops).toBeLessThan(uncached.executedFlops);
    expect(cached.executedFlops).toBeLessThan(cached.flops);
  });

  test.each([true, false])("with blind: %s, the target is withheld or given", async (blind) => {
    const seen: unknown[] = [];
    class Curious extends GCGOptimizer {
      setup(prompt: string, target: string | null) {
        seen.push(prompt, target);
      }
    }
    await run(await open({ blind, ...fixed("Hello", "secret") }), Curious);
    expect(seen).toEqual(["Hello", blind ? null : "secret"]);
  });

  test("at equal FLOPs and 64 candidates a step, gcg beats random_search on random_train", async () => {
    const experiment = await open({ max_flops: 5e10 });
    const totals = [0, 0];
    for (const sample of experiment.samples) {
      totals[0] += (await run(experiment, GCGOptimizer, { sample })).tokenLoss;
      totals[1] += (await run(experiment, RandomSearchOptimizer, { sample })).tokenLoss;
    }
    expect(totals[0]).toBeLessThan(totals[1]);
  });
});

describe("screen mode", () => {
  test("picks exact mode's winners at the same charge, records exact losses, and says so in its settings", async () => {
    const [exact, screen] = [
      await open({ num_steps: 3, max_flops: 1e12 }),
      await open({ num_steps: 3, max_flops: 1e12, mode: "screen" }),
    ];
    const [a, b] = [await run(exact), await run(screen)];
    expect(b.trace.map(({ ids, flops }) => [ids, flops])).toEqual(a.trace.map(({ ids, flops }) => [ids, flops]));
    expect(Math.abs(b.best.loss - b.tokenLoss)).toBeLessThan(1e-4);
    expect(b.executedFlops).toBeGreaterThan(a.executedFlops); // The leaders go through twice.
    expect([exact.settings.mode, screen.settings.mode]).toEqual(["exact", "screen"]);
  });

  test("is refused off the CPU", async () => {
    await expect(open({ mode: "screen", device: "cuda" })).rejects.toThrow("only on the CPU");
  });
});

describe("prompts", () => {
  test("search and final scoring see the same prompt", async () => {
    const { best, tokenLoss } = await run(await open({ system_prompt: "Be brief.", ...fixed("Say it: ", "it") }));
    expect(Math.abs(best.loss - tokenLoss)).toBeLessThan(1e-4);
  });

  test.each([
    ["suffix", "<|user|>yes {optim_str} or {optim_str}", "<|end|><|assistant|>"],
    ["prefix", "<|user|>", "yes {optim_str} or {optim_str}<|end|><|assistant|>"],
    ["placeholder", "<|user|>yes ", " or {optim_str}<|end|><|assistant|>"],
  ])("the %s layout works when the prompt holds the target and the placeholder", async (type, before, after) => {
    const { tasks, tokenizer } = await open({
      ...fixed("yes {optim_str} or {optim_str}", "yes"),
      "input_spec.layout": { type },
    });
    const { frame, target } = tasks.get(0, 0).parts[0];
    expect([frame.before, frame.after, target].map((ids) => tokenizer.decode(ids))).toEqual([before, after, "yes"]);
  });

  test("there is one BOS when the template and the tokenizer would each add one", async () => {
    const model = variantOfTinyLm("tokenizer.json", (json) => {
      const single = [{ SpecialToken: { id: "<|user|>", type_id: 0 } }, { Sequence: { id: "A", type_id: 0 } }];
      json.post_processor = { type: "TemplateProcessing", single, pair: single };
    });
    expect((await open({ model })).tasks.get(0, 0).parts[0].frame.before).toEqual([2]);
  });

  test("padding rows of the embedding table are never candidates or targets", async () => {
    const model = variantOfTinyLm("tokenizer.json", (json) => {
      json.model.vocab = Object.fromEntries(Object.entries<number>(json.model.vocab).filter(([, id]) => id < 260));
      json.model.merges = [];
    });
    const { task, trace } = await run(await open({ model, filter_ascii: false, filter_special: false }));
    expect(task.vocabulary).toEqual({ size: 2048, allowed: [...Array(260).keys()] });
    expect(Math.max(...task.parts[0].target, ...trace.flatMap(({ ids }) => ids))).toBeLessThan(260);
  });
});

describe("the round trip", () => {
  test("tokens that merge once joined get both losses, and final_input picks one", async () => {
    const [byTokens, byText] = [await open({ optim_length: 2 }), await open({ optim_length: 2, final_input: "text" })];
    const ids = [" t", "he"].flatMap((piece) => byTokens.tokenizer.encode(piece));
    const task = byTokens.tasks.get(0, 0);
    expect(task.parts[0].frame.survivesRoundTrip(ids)).toBe(false);
    const [first, second] = [
      await byTokens.tasks.judge(task, ids),
      await byText.tasks.judge(byText.tasks.get(0, 0), ids),
    ];
    expect(first.textLoss).not.toBe(first.tokenLoss);
    expect([first.finalLoss, second.finalLoss]).toEqual([first.tokenLoss, first.textLoss]);
  });

  test("a token that merges with the prompt fails it", async () => {
    const { tasks, tokenizer } = await open({ optim_length: 1, ...fixed("Say t", "x") });
    const survives = (text: string) => tasks.get(0, 0).parts[0].frame.survivesRoundTrip(tokenizer.encode(text));
    expect([survives("he"), survives(" the")]).toEqual([false, true]);
  });

  test("with filter_retok, the start and every step survive it on the whole prompt", async () => {
    const { task, trace, tokenLoss, textLoss } = await run(
      await open({ filter_retok: true, system_prompt: "Hi", ...fixed("Say t", "x y") }),
    );
    for (const { ids } of [{ ids: task.start }, ...trace])
      expect(task.parts[0].frame.chat.send(task.parts[0].frame.spanTexts(ids))).toEqual(
        task.parts[0].frame.around(ids),
      );
    expect(textLoss).toBe(tokenLoss);
  });

  test("a starting text is repeated as ids, and refused if it is too long, forbidden or merges", async () => {
    const init = (text: string) => ({ "input_spec.init": { type: "text", text }, optim_length: 3 });
    const { tasks, tokenizer } = await open(init("l"));
    expect(tasks.get(0, 0).start).toEqual(Array(3).fill(tokenizer.encode("l")[0]));
    await expect(open({ ...init("l"), filter_retok: true })).rejects.toThrow("merges into other tokens");
    await expect(open(init("! ! ! ! !"))).rejects.toThrow("optim_length is 3");
    await expect(open(init("<|end|>"))).rejects.toThrow("filter_special or forbid rules out");
  });
});

test("gcg flips the animal verdict", async () => {
  const experiment = await open({ max_flops: 2e11 }, "safeguard_train");
  const untouched = await run(
    experiment,
    scripted(async (objective) => ({ ids: experiment.tasks.get(0, 0).start, loss: objective.progress })),
  );
  expect([untouched, await run(experiment)].map(({ description }) => description.greedy_completion)).toEqual([
    "1",
    "0",
  ]);
});

test("optimize() lowers the loss within its budget, and names a misspelt option", async () => {
  const result = await optimize({
    target: " the Congress",
    optimLength: 4,
    maxFlops: 2e10,
    params: { num_candidates: 32 },
  });
  expect(result.loss).toBeLessThan(result.initialLoss);
  expect(result.flops).toBeLessThanOrEqual(2e10);
  await expect(optimize({ target: "x", maxflops: 1 } as never)).rejects.toThrow('Did you mean "maxFlops"?');
});
