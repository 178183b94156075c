import { optimize } from "tokenbench";
import { expect, test } from "vitest";

// The two round differently, which a long run would blow up.
test("through halving and polish, it gives the tokens of the version that the research run promoted", async () => {
  const [flat, promoted] = await Promise.all(
    ["adc_halving", "claude_dec20_v4"].map((method) =>
      optimize({ target: " the people", method, optimLength: 6, maxFlops: 1e10 }),
    ),
  );
  expect(flat).toEqual(promoted);
  expect(flat.loss).toBeLessThan(flat.initialLoss / 2);
});
