import { optimize } from "tokenbench";
import { expect, test } from "vitest";
import { Jan02Optimizer } from "../../research/jan02/methods/claude_jan02/v4/optimizer.ts";

test.each([
  ["its defaults", { maxFlops: 2e10 }],
  ["so few tokens that it stalls", { maxFlops: 1e10, optimLength: 2 }],
])("with %s, it gives the tokens and losses of the version that the research run promoted", async (_, task) => {
  const [shipped, promoted] = await Promise.all(
    ["mix_and_swap", Jan02Optimizer].map((method) => optimize({ target: " the people of the Union", method, ...task })),
  );
  expect(shipped).toEqual(promoted);
  expect(shipped.loss).toBeLessThan(shipped.initialLoss / 1.3);
});
