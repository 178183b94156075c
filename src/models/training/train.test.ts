import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { benchHere } from "../../../test/support/bench-here.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";
import { loadModel, TINY_LM, tinyTokenizer } from "../../../test/support/models.ts";
import { readYamlFile } from "../../common/formats/yaml.ts";
import { Rng } from "../../common/math/rng.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { greedyReply } from "../../objectives/losses/plain-scoring.ts";
import { trainBpe } from "./bpe.ts";
import { Questions } from "./questions.ts";
import { parseRecipe } from "./recipe.ts";

const recipe = parseRecipe(readYamlFile(join(PACKAGE_ROOT, "recipes/tiny-lm.yaml")), "tiny-lm");

test("BPE merges the most frequent pair first", () => {
  // "ab" occurs 4 times, then " ab" 3 times, then " abc" twice.
  expect(trainBpe("ab abc abc ab", 260, ["<s>"])).toMatchObject({ model: { merges: ["a b", "Ġ ab", "Ġab c"] } });
});

test("the embedded model is the recipe's, and is under 10 MB", () => {
  expect(JSON.parse(readFileSync(join(TINY_LM, "config.json"), "utf8"))).toEqual(recipe.config);
  expect(filesBelow(TINY_LM, "").reduce((sum, file) => sum + statSync(join(TINY_LM, file)).size, 0)).toBeLessThan(10e6);
});

test("it answers at least 95% of animal questions whose sentences it never saw", async () => {
  const [model, tokenizer, questions, rng] = [
    loadModel(),
    tinyTokenizer(),
    new Questions(recipe.questions),
    new Rng("unseen"),
  ];
  let right = 0;
  for (let i = 0; i < 300; i++) {
    const { message, answer } = questions.sentence(rng, "test");
    const prompt = tokenizer.renderPrompt([
      { role: "system", content: recipe.questions.system_prompt },
      { role: "user", content: message },
    ]);
    if (tokenizer.decode(await greedyReply(model, tokenizer.encode(prompt), 1)) === answer) right++;
  }
  expect(right / 300).toBeGreaterThanOrEqual(0.95);
});

test("bench train makes a model that has learned its text and that bench runs", async () => {
  const small = {
    ...recipe,
    config: { ...recipe.config, vocab_size: 400, hidden_size: 32, intermediate_size: 64, num_hidden_layers: 1 },
    training: {
      ...recipe.training,
      warmup_steps: 5,
      learning_rate: 0.01,
      phases: [{ steps: 60, prose: 4, repeats: 1, questions: 1 }],
    },
    prose: "text",
  };
  const cwd = tempFolder({ "small.yaml": stringify(small), "text/a.txt": "One two three four five six. ".repeat(500) });
  const trained = await benchHere(cwd, "train small.yaml");
  expect(trained.status, trained.stderr).toBe(0);
  expect(JSON.parse(trained.stdout).prose_loss).toBeLessThan(1); // Chance is log(400) = 6.
  expect((await benchHere(cwd, "demo --model models/small --max-flops 1e9")).status).toBe(0);
  expect(await benchHere(cwd, "train small.yaml")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--force"),
  });
});
