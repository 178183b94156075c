import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { benchHere } from "../../../test/support/bench-here.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";
import { ENCODERS } from "../../../test/support/text-terms.ts";
import { matrix } from "../../common/math/matrix.ts";
import { Rng } from "../../common/math/rng.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { findTerm } from "../../translation/augment/terms.ts";
import { fineTune } from "./fine-tune.ts";
import { readLabelledTexts } from "./labelled-texts.ts";
import { parseScorerRecipe } from "./scorer-recipe.ts";
import { judgeOutputs } from "./scorer-report.ts";

const rng = new Rng("texts");
const TEXTS = Array.from({ length: 600 }, () =>
  Array.from({ length: 4 }, () => rng.pick(["cat", "dog", "the", "sat", "ran", "on", "old"])).join(" "),
);
const cats = (text: string) => text.split("cat").length - 1;
const training = { epochs: 8, learning_rate: 1e-2, warmup_steps: 10 };

async function train(recipe: object, data: string) {
  const cwd = tempFolder({
    "mine.yaml": stringify({ ...recipe, data: { train: "data" }, training }),
    "raw/data": data,
  });
  const { stdout, stderr, status } = await benchHere(cwd, "train mine.yaml --data raw");
  expect([status, stderr]).toEqual([0, expect.any(String)]);
  return { report: JSON.parse(stdout), model: join(cwd, "models/mine") };
}

test("an XLM-R is fine-tuned on CoLA's TSV, in which a quote is text", async () => {
  const lines = TEXTS.map((text) => `gj04\t${cats(text) ? 1 : 0}\t${cats(text) ? "" : "*"}\t"${text}\r\n`);
  const { report, model } = await train(
    { task: "classification", base: join(ENCODERS, "xlm-roberta-classifier") },
    lines.join(""),
  );
  expect(report.accuracy).toBeGreaterThan(0.9);
  expect(JSON.parse(readFileSync(join(model, "config.json"), "utf8")).id2label).toEqual({ 0: "0", 1: "1" });
});

test("a new regressor learns labels in their own unit, from a CSV with decimal commas", async () => {
  const sizes = { hidden_size: 16, intermediate_size: 16, num_hidden_layers: 1, num_attention_heads: 2 };
  const data = `Sentence;Label\n${TEXTS.map((text) => `${text};${cats(text) ? 600 : 500},5\n`).join("")}`;
  const { report, model } = await train(
    { task: "regression", config: { model_type: "bert", vocab_size: 300, ...sizes } },
    data,
  );
  expect(report.pearson).toBeGreaterThan(0.95);
  const term = await (await findTerm({ type: "difficulty", model })).load().seed("");
  const scores = await term.ofTexts(["the dog sat on", "the cat sat on"]);
  expect(scores.map((score) => Math.round(score / 100))).toEqual([5, 6]);
});

test("Matthews' correlation is (TP·TN - FP·FN) over the root of the four sums", () => {
  const guesses = matrix(6, 2, Float32Array.from([1, 1, 1, 0, 0, 0].flatMap((guess) => [0.5, guess])));
  const { accuracy, matthews } = judgeOutputs(guesses, [1, 1, 1, 1, 0, 0]);
  expect([accuracy, matthews]).toEqual([5 / 6, expect.closeTo(6 / Math.sqrt(3 * 4 * 2 * 3))]);
});

test.each([
  ["regression", "sentence,label\na,1\nb,high\n", /line 3: the label "high" is not a number/],
  ["classification", "sentence,label\na,1\n,0\n", /line 3: the text is empty/],
  ["classification", "sentence,label\na,1\nb,1\n", /needs 2 to 1000 different labels/],
  ["classification", "x\t1\t\ta\nx\t2\t\tb\n", /line 2: expected CoLA's four columns/],
])("bad data for a %s is refused", (task, data, message) => {
  const recipe = parseScorerRecipe({ task, base: "any", data: { train: "data" } }, "recipe");
  expect(() => readLabelledTexts(recipe, tempFolder({ data }))).toThrow(message);
});

test("the CoLA recipe names the missing file, and the flag for its folder", async () => {
  const { status, stderr } = await benchHere(tempFolder(), "train cola");
  expect([status, stderr]).toEqual([2, expect.stringMatching(/in_domain_train.tsv does not exist.*--data/)]);
});

test("only layers that a base has can be frozen", async () => {
  const recipe = { task: "regression", data: { train: "data" }, training: { frozen_layers: 3 } };
  expect(() => parseScorerRecipe({ ...recipe, config: { vocab_size: 300 } }, "recipe")).toThrow("is for a base");
  const recipeFolder = tempFolder({ data: "sentence,label\na,1\nb,2\n" });
  const deep = parseScorerRecipe({ ...recipe, base: join(ENCODERS, "bert-regressor") }, "recipe");
  await expect(fineTune(deep, { recipeFolder, output: recipeFolder })).rejects.toThrow("has 2 layers");
});

test("the stand-in scorers take under 10 MB in all", () => {
  const folders = ["neural-difficulty", "tiny-difficulty", "tiny-fluency"].map((name) =>
    join(PACKAGE_ROOT, "assets", name),
  );
  const sizes = folders.flatMap((folder) => filesBelow(folder, "").map((file) => statSync(join(folder, file)).size));
  expect(sizes.reduce((a, b) => a + b)).toBeLessThan(10e6);
});
