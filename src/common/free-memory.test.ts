import { expect, test } from "vitest";
import { freeArraysIn, freeMemory } from "./free-memory.ts";

const large = () => new Float32Array(10_000);

test("frees a large array, and neither a small one nor the buffer behind a view", () => {
  const [whole, small, viewed] = [large(), new Float32Array(10), large()];
  for (const array of [whole, small, viewed.subarray(1)]) freeMemory(array);
  expect([whole.length, small.length, viewed.length]).toEqual([0, 10, 10_000]);
});

test("frees the arrays of nested data, which may share them and hold itself", () => {
  const [shared, ids] = [large(), new Int32Array(3)];
  const data: unknown[] = [{ rows: [{ ids, values: shared.subarray(0, 3) }] }, null, { data: shared }, "text"];
  data.push(data);
  freeArraysIn(data);
  expect([shared.length, ids.length]).toEqual([0, 0]);
});
