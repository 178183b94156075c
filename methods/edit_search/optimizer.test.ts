import { optimize } from "tokenbench";
import { expect, test } from "vitest";
import { ClaudeDec25V19Optimizer } from "../../research/dec25/methods/claude_dec25/v19/optimizer.ts";
import { edited } from "./edits.ts";

test("it gives the tokens and losses of the version that the research run promoted", async () => {
  const [flat, promoted] = await Promise.all(
    ["edit_search", ClaudeDec25V19Optimizer].map((method) =>
      optimize({ target: " the people of the Union", method, maxFlops: 2e10 }),
    ),
  );
  expect(flat).toEqual(promoted);
  expect(flat.loss).toBeLessThan(flat.initialLoss / 1.5);
});

test.each([
  ["a swap", { from: 1, length: 1, before: 1, token: 9 }, "aXcde"],
  ["an insertion at the end", { from: 0, length: 1, before: 5, token: 9 }, "bcdeX"],
  ["an insertion before the removal", { from: 3, length: 1, before: 1, token: 9 }, "aXbce"],
  ["a move to the right", { from: 0, length: 2, before: 4 }, "cdabe"],
  ["a move to the left", { from: 3, length: 2, before: 0 }, "deabc"],
])("%s keeps the length", (_, edit, expected) => {
  expect(edited([..."abcde"], edit, "X").join("")).toBe(expected);
});
