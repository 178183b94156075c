import fc from "fast-check";
import { expect, test } from "vitest";
import type { RunKey } from "../results/run-key.ts";
import { shardOf } from "./shard.ts";

test("shards cover every run once, and share out each method evenly", () => {
  const size = fc.integer({ min: 1, max: 9 });
  const property = fc.property(size, size, size, (samples, methods, count) => {
    const runs = Array.from(
      { length: samples * methods },
      (_, i) => ({ method: `m${i % methods}`, sample: i }) as RunKey,
    );
    const shards = Array.from({ length: count }, (_, i) => shardOf(runs, { index: i + 1, count }));
    expect(shards.flat().sort((a, b) => a.sample - b.sample)).toEqual(runs);
    for (const sizes of [shards, shards.map((own) => own.filter(({ method }) => method === "m0"))]) {
      const lengths = sizes.map(({ length }) => length);
      expect(Math.max(...lengths) - Math.min(...lengths)).toBeLessThanOrEqual(1);
    }
  });
  fc.assert(property, { seed: 1 });
});
