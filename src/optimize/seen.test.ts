import { expect, test } from "vitest";
import { firstSeen, forgetIfFull } from "./seen.ts";

test("a candidate is new once, and again after the memory has overflowed", () => {
  const seen = new Set<string>();
  expect([firstSeen(seen, [1, 23]), firstSeen(seen, [12, 3]), firstSeen(seen, [1, 23])]).toEqual([true, true, false]);
  for (let id = 0; seen.size < 100_000; id++) firstSeen(seen, [id]);
  forgetIfFull(seen);
  expect([firstSeen(seen, [1, 23]), firstSeen(seen, [4, 5])]).toEqual([false, true]);
  forgetIfFull(seen);
  expect(firstSeen(seen, [1, 23])).toBe(true);
});
