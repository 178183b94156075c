import { expect, test } from "vitest";
import { type SettingKind, scaleSettings } from "./scaling.ts";

/** A hundredth of the published budget, so a tenth of the steps, 8 free tokens for 15, and embeddings five times as large. */
const SMALL = { candidates: 2300, freeTokens: 8, embeddingSize: async () => 0.1 };

test.each<[SettingKind, number, number]>([
  ["candidates", 512, 51],
  ["candidates", 1024, 102],
  ["candidates", 100, 51],
  ["candidates", 20, 20],
  ["shortlist", 256, 6], // 256 / 100^0.8 = 6.4
  ["points", 64, 6],
  ["points", 6, 2],
  ["points", 0, 0],
  ["starts", 6, 1],
  ["steps", 200, 20],
  ["steps", 3, 1],
  ["steps", 0, 0],
  ["positions", 10, 5], // 10 · 8 / 15 = 5.3
  ["rate", 0.01, 0.0956], // 1 - 0.99^10
  ["decay", 0.9, 0.349], // 0.9^10
  ["per_distance", 4, 0.16],
  ["fixed", 7, 7],
])("%s: %d becomes %d", async (kind, value, expected) => {
  expect({ x: value, ...(await scaleSettings({ x: value }, {}, { x: kind }, SMALL)) }).toEqual({ x: expected });
});

test("the published budget, or a larger one, on a model like the published ones changes nothing", async () => {
  const published = { a: 100, b: 300, c: 6, d: 16, e: 200, f: 0.01, g: 0.96, h: 10, i: 4, j: 160 };
  const kinds: Record<string, SettingKind> = {
    ...{ a: "candidates", b: "shortlist", c: "points", d: "starts", e: "steps", f: "rate", g: "decay" },
    ...{ h: "positions", i: "per_distance", j: { per: "d" } },
  };
  for (const candidates of [230_000, 1e9]) {
    expect(
      await scaleSettings(published, {}, kinds, { candidates, freeTokens: 20, embeddingSize: async () => 0.02 }),
    ).toEqual({});
  }
});

test("a given setting is left alone, and one that is per another follows it", async () => {
  const kinds = { starts: "starts", lr: { per: "starts" } } as const;
  const published = { starts: 20, lr: 160 };
  expect(await scaleSettings(published, {}, kinds, SMALL)).toEqual({ starts: 2, lr: 16 });
  expect(await scaleSettings(published, { starts: 5 }, kinds, SMALL)).toEqual({ lr: 40 });
  expect(await scaleSettings(published, { lr: 1 }, kinds, SMALL)).toEqual({ starts: 2 });
});

test("the weights are not read unless a setting depends on them", async () => {
  const scale = { ...SMALL, embeddingSize: () => Promise.reject(new Error("read")) };
  expect(await scaleSettings({ n: 512 }, {}, { n: "candidates", absent: "per_distance" }, scale)).toEqual({ n: 51 });
});
