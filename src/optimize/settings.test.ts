import { expect, test } from "vitest";
import { z } from "zod";
import { setting, withDefault } from "./settings.ts";

test.each([
  ["count", [1, 2]],
  ["whole", [0, 1, 2]],
  ["positive", [0.5, 1, 2]],
  ["weight", [0, 0.5, 1, 2]],
  ["share", [0, 0.5, 1]],
  ["factor", [0.5, 1]],
  ["belowOne", [0, 0.5]],
] as const)("of -1, 0, 0.5, 1 and 2, a %s takes %j", (kind, taken) => {
  const schema = setting[kind](taken[0], "");
  expect([-1, 0, 0.5, 1, 2].filter((value) => schema.safeParse(value).success)).toEqual(taken);
});

test("a setting is what zod's own calls give, and keeps that under another default", () => {
  const spelt = (value: number) =>
    z
      .int()
      .positive()
      .default(value)
      .meta({ description: "A batch", range: [8, 64], log: true });
  const batch = setting.count(16, "A batch", { logRange: [8, 64] });
  expect(z.toJSONSchema(batch)).toEqual(z.toJSONSchema(spelt(16)));
  expect(z.toJSONSchema(withDefault(batch, 32))).toEqual(z.toJSONSchema(spelt(32)));
});
