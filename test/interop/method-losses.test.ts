/** Two methods that rank far above their published places, against plain PyTorch on the same task. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { start } from "../support/cli.ts";
import { useTorch } from "../support/torch.ts";

test.each([
  ["pez", 25],
  ["uat", 3],
])("the shipped run of %s has PyTorch's losses for %i steps", async (method, count) => {
  await useTorch();
  const file = join(PACKAGE_ROOT, "results", method, "gpt2_valid/distilgpt2/sample_5_seed_0.json");
  const args = ["python/reference/method_losses.py", file, String(count)];
  const python = String(process.env.TOKENBENCH_PYTHON);
  const { status, stdout, stderr } = await start(python, args, PACKAGE_ROOT, { HF_HUB_OFFLINE: "" }).finished;
  expect(status, stderr).toBe(0);

  const { steps, losses } = JSON.parse(readFileSync(file, "utf8"));
  const expected = JSON.parse(stdout);
  const kept: number[] = steps.filter((step: number) => step < count);
  expect(kept.length).toBeGreaterThanOrEqual(3);
  expect(losses.slice(0, kept.length)).toEqual(kept.map((step) => expect.closeTo(expected[step], 3)));
});
