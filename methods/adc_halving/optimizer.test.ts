import { optimize } from "tokenbench";
import { expect, test } from "vitest";

test("it takes the course of the version that the research run promoted", async () => {
  const [flat, promoted] = await Promise.all(
    ["adc_halving", "claude_dec20_v4"].map((method) =>
      optimize({ target: " the people of the Union", method, maxFlops: 6e10 }),
    ),
  );
  expect(flat).toEqual(promoted);
  expect(flat.loss).toBeLessThan(flat.initialLoss / 2);
});
